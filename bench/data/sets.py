"""The data sets. Each takes a scale, 1 for its full size, and is the same in every run."""

import string
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bench.data import markov, metrics, packages
from bench.data.cache import Array, cached

QUERIES = 200
MILLION = 1_000_000
# fuzzystrmatch refuses longer strings.
LONGEST_GLOSS = 255
EDITS = 3


@dataclass(frozen=True)
class Dataset:
    """Rows, and queries that are not rows. A row's position is its id."""

    name: str
    rows: Array
    queries: Array
    metric: metrics.Metric


def generator(purpose: str) -> np.random.Generator:
    """Return a random generator seeded by a name."""
    return np.random.default_rng(list(purpose.encode()))


def thin(rows: Array, scale: float) -> Array:
    """Keep an evenly spread share of the rows."""
    return (
        rows[np.linspace(0, len(rows) - 1, round(len(rows) * scale), dtype=int)]
        if scale < 1
        else rows
    )


def unseen(candidates: list[str], rows: list[str]) -> list[str]:
    """Take as queries the first candidates that are not rows."""
    taken = set(candidates).intersection(rows)
    return [query for query in candidates if query not in taken][:QUERIES]


def text_set(name: str, rows: list[str], candidates: list[str], scale: float) -> Dataset:
    """Return strings under edit distance."""
    queries = np.array(unseen(candidates, rows), object)
    return Dataset(name, thin(np.array(rows, object), scale), queries, metrics.edit)


def misspellings() -> list[str]:
    """Return codespell's misspellings in random order."""
    return list(generator("misspellings").permutation(np.array(packages.misspellings(), object)))


def words(scale: float) -> Dataset:
    """Look up misspellings in a dictionary."""
    return text_set("words", packages.words(), misspellings(), scale)


def invented_words(scale: float) -> Dataset:
    """Look up misspellings in words from a character model. The scale may reach 10."""
    dictionary = packages.words()
    count = 10 * len(dictionary)
    made = cached(
        "invented-words", lambda: markov.invent_words(dictionary, count, generator("invented"))
    )
    rows = [word.decode() for word in made[: round(len(dictionary) * scale)].tolist()]

    def queries_for_any_scale() -> Array:
        every_row = [word.decode() for word in made.tolist()]
        return np.array(unseen(list(filter(str.isascii, misspellings())), every_row))

    queries = cached("invented-queries", queries_for_any_scale).astype(object)
    return Dataset("invented_words", np.array(rows, object), queries, metrics.edit)


def edited(text: str, rng: np.random.Generator) -> str:
    """Insert, delete or replace a letter, a few times over."""
    for _ in range(EDITS):
        at = int(rng.integers(max(len(text), 1)))
        letter = string.ascii_lowercase[rng.integers(26)]
        added, removed = ((letter, 0), ("", 1), (letter, 1))[rng.integers(3)]
        text = text[:at] + added + text[at + removed :]
    return text


def glosses(scale: float) -> Dataset:
    """Look up edited glosses among WordNet's."""
    rng = generator("glosses")
    rows = thin(
        np.array([gloss for gloss in packages.glosses() if len(gloss) <= LONGEST_GLOSS], object),
        scale,
    )
    queries = [edited(gloss, rng) for gloss in rng.choice(rows, 2 * QUERIES)]
    return text_set(
        "glosses", rows.tolist(), [query for query in queries if len(query) <= LONGEST_GLOSS], 1
    )


def random_bits(purpose: str, count: int, width: int) -> Array:
    """Return random hashes as rows of 64-bit words."""
    return generator(purpose).integers(2**64, size=(count, width // 64), dtype=np.uint64)


def hashes(scale: float) -> Dataset:
    """Look up stored 64-bit hashes with a few bits flipped."""
    rows = random_bits("hashes", round(MILLION * scale), 64)
    rng = generator("flips")
    flips = [
        [sum(1 << int(bit) for bit in rng.choice(64, EDITS, replace=False))] for _ in range(QUERIES)
    ]
    return Dataset(
        "hashes",
        rows,
        rows[rng.choice(len(rows), QUERIES)] ^ np.array(flips, np.uint64),
        metrics.hamming,
    )


def long_hashes(scale: float) -> Dataset:
    """Look up random 256-bit hashes among others."""
    drawn = random_bits("long hashes", QUERIES + round(MILLION * scale), 256)
    return Dataset("long_hashes", drawn[QUERIES:], drawn[:QUERIES], metrics.hamming)


def points(scale: float) -> Dataset:
    """Look up uniform points of the 8-dimensional unit cube."""
    drawn = generator("points").random((QUERIES + round(MILLION * scale), 8), np.float32)
    return Dataset("points", drawn[QUERIES:], drawn[:QUERIES], metrics.euclidean)


def noise(scale: float) -> Dataset:
    """Look up Gaussian noise of 256 dimensions."""
    drawn = generator("noise").standard_normal((QUERIES + round(100_000 * scale), 256), np.float32)
    return Dataset("noise", drawn[QUERIES:], drawn[:QUERIES], metrics.euclidean)


def images(scale: float) -> Dataset:
    """Look up Fashion-MNIST's test images among its training images."""
    queries = packages.images("t10k")[:QUERIES]
    return Dataset("images", thin(packages.images("train"), scale), queries, metrics.euclidean)


def embed_glosses() -> Array:
    """Run the model, whose libraries load only when they are needed."""
    from bench.data.embed import embed

    return embed(packages.glosses())


def embeddings(scale: float) -> Dataset:
    """Look up held-out glosses among the others, by their embeddings."""
    vectors = cached("gloss-embeddings", embed_glosses)
    held_out = generator("embeddings").choice(len(vectors), QUERIES, replace=False)
    return Dataset(
        "embeddings",
        thin(np.delete(vectors, held_out, axis=0), scale),
        vectors[held_out],
        metrics.cosine,
    )


Maker = Callable[[float], Dataset]
