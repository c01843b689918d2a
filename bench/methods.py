"""What is asked (a search), and the ways to answer it in SQL (methods)."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from bench.tables import Column

NEAREST = 10
TENANT = 7


@dataclass(frozen=True)
class Search:
    """The rows within a radius, or without one the nearest rows; of one tenant if filtered."""

    radius: float | None = None
    filtered: bool = False

    @property
    def name(self) -> str:
        """The search's name in the results."""
        asked = f"{NEAREST} nearest" if self.radius is None else f"radius {self.radius:g}"
        return f"{asked}, 2% filter" if self.filtered else asked


@dataclass(frozen=True)
class Method:
    """A column type, an index or none, and SQL in which {q} is the query and {r} the radius."""

    name: str
    column: Column
    # None if the method cannot find the nearest rows.
    distance: str | None
    # The range predicate, where it is not "distance <= radius".
    within: str | None = None
    # What follows USING in CREATE INDEX.
    index: str | None = None
    extension: str | None = None
    # A slow method is timed on the first few queries.
    slow: bool = False
    # An approximate index that gets the smallest hnsw.ef_search with this recall.
    tuned_recall: float | None = None
    filter_settings: Mapping[str, str] = field(default_factory=dict)

    @property
    def is_satam(self) -> bool:
        """Whether this is satam and not a peer."""
        return self.index is not None and self.index.startswith("sat ")

    def answers(self, search: Search) -> bool:
        """Tell whether the method can do this search."""
        return search.radius is not None or self.distance is not None

    def statement(self, table: str, search: Search, query: str) -> str:
        """Return the SELECT for one query, given as an SQL expression."""
        conditions = [f"tenant = {TENANT}"] if search.filtered else []
        if search.radius is not None:
            conditions.append(self.within or f"{self.distance} <= {{r}}")
        where = f" WHERE {' AND '.join(conditions)}" if conditions else ""
        order = f" ORDER BY {self.distance} LIMIT {NEAREST}" if search.radius is None else ""
        return f"SELECT id FROM {table}{where}{order}".format(q=query, r=search.radius)


TEXT = Column("text")
WITHIN_EDITS = "levenshtein_less_equal(v, {q}, {r}) <= {r}"

SAT_TEXT = Method("satam", TEXT, "v <-> {q}", index="sat (v)")
SAT_HASH = Method("satam", Column("bigint"), "v <~> {q}", index="sat (v)")
SAT_BITS = Method("satam", Column("bit(256)"), "v OPERATOR(public.<~>) {q}", index="sat (v)")
SAT_L2 = Method("satam", Column("real[]"), "v <-> {q}", index="sat (v)")
SAT_COSINE = Method("satam", Column("real[]"), "v <=> {q}", index="sat (v real_cosine_ops)")

EDIT_SCAN = Method(
    "fuzzystrmatch scan",
    TEXT,
    "levenshtein(v, {q})",
    WITHIN_EDITS,
    None,
    "fuzzystrmatch",
    slow=True,
)
TRIGRAM = Method(
    "trigram GIN", TEXT, None, f"v % {{q}} AND {WITHIN_EDITS}", "gin (v gin_trgm_ops)", "pg_trgm"
)
ARRAY_SCAN = Method("array scan", SAT_L2.column, SAT_L2.distance, slow=True)
HASH_SCAN = Method("bit_count scan", SAT_HASH.column, "bit_count((v # {q})::bit(64))", slow=True)
BITS_SCAN = Method("bit_count scan", SAT_BITS.column, "bit_count(v # {q})", slow=True)
BITS_VECTOR_SCAN = Method(
    "pgvector scan", SAT_BITS.column, "v OPERATOR(peer.<~>) {q}", extension="vector", slow=True
)
CUBE = Method(
    "cube GiST", Column("cube"), "v <-> {q}", index="gist (v)", extension="cube", slow=True
)

VECTOR_OPERATORS = {"l2": "<->", "cosine": "<=>"}


def vector_methods(
    dimensions: int, metric: str, tuned_recall: float | None = None
) -> tuple[Method, Method, Method]:
    """Return satam on pgvector's type, then the scan and HNSW on untoasted rows."""
    toasted, plain = Column(f"vector({dimensions})"), Column(f"vector({dimensions})", plain=True)
    distance = f"v {VECTOR_OPERATORS[metric]} {{q}}"
    key = f"(v vector_{metric}_ops)"
    return (
        Method("satam on vector", toasted, distance, index=f"sat {key}", extension="satam_vector"),
        Method("pgvector scan", plain, distance, extension="vector", slow=True),
        Method(
            "HNSW",
            plain,
            distance,
            index=f"hnsw {key}",
            extension="vector",
            tuned_recall=tuned_recall,
            filter_settings={"hnsw.iterative_scan": "relaxed_order"},
        ),
    )
