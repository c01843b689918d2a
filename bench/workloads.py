"""Which methods answer which searches on which data."""

from dataclasses import dataclass

from bench import methods
from bench.data import sets
from bench.methods import Method, Search


@dataclass(frozen=True)
class Workload:
    """A data set, its searches, and the methods to compare."""

    make: sets.Maker
    searches: tuple[Search, ...]
    satam: Method
    others: tuple[Method, ...]
    # Radii at which the planner's row estimates are compared with the truth.
    estimate_radii: tuple[float, ...]


WORKLOADS = {
    "words": Workload(
        sets.words,
        (Search(1), Search(2), Search()),
        methods.SAT_TEXT,
        (methods.EDIT_SCAN, methods.TRIGRAM),
        (1, 2, 3, 4),
    ),
    "glosses": Workload(
        sets.glosses, (Search(5),), methods.SAT_TEXT, (methods.EDIT_SCAN,), (5, 20)
    ),
    "hashes": Workload(
        sets.hashes, (Search(4), Search(8)), methods.SAT_HASH, (methods.HASH_SCAN,), (4, 8, 16, 20)
    ),
    "points": Workload(sets.points, (Search(),), methods.SAT_L2, (methods.CUBE,), (0.2, 0.4)),
    "images": Workload(
        sets.images,
        (Search(),),
        methods.SAT_L2,
        (methods.ARRAY_SCAN, *methods.vector_methods(784, "l2")),
        (1000, 1500),
    ),
    "embeddings": Workload(
        sets.embeddings,
        (Search(), Search(filtered=True)),
        methods.SAT_COSINE,
        methods.vector_methods(384, "cosine", tuned_recall=0.99),
        (0.4, 0.7),
    ),
    "long-hashes": Workload(
        sets.long_hashes,
        (Search(),),
        methods.SAT_BITS,
        (methods.BITS_SCAN, methods.BITS_VECTOR_SCAN),
        (95, 105),
    ),
    "noise": Workload(
        sets.noise, (Search(),), methods.SAT_L2, methods.vector_methods(256, "l2")[:2], (19, 20)
    ),
}

# Data that can be had at ten times the size, each with a small radius.
TENFOLD = {
    "words": Workload(sets.invented_words, (Search(1),), methods.SAT_TEXT, (), ()),
    "hashes": Workload(sets.hashes, (Search(4),), methods.SAT_HASH, (), ()),
    "points": Workload(sets.points, (Search(0.15),), methods.SAT_L2, (), ()),
}
