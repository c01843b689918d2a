"""Build an index, and time searches inside the server, the same way for every method."""

from collections.abc import Callable
from dataclasses import dataclass
from statistics import fmean, median

from bench.methods import Method
from bench.progress import say
from bench.server import Server
from bench.truth import Answers, Truth

SLOW_QUERIES = 20
PASS_BUDGET_MS = 1000
MOST_PASSES = 9
EF_SEARCH = (10, 15, 20, 30, 40, 50, 60, 80, 100, 125, 150, 200, 250, 300, 400, 500, 700, 1000)

COUNTERS = {
    "index_pages": "pg_stat_get_xact_blocks_fetched(indexrelid)",
    "index_reads": (
        "pg_stat_get_xact_blocks_fetched(indexrelid) - pg_stat_get_xact_blocks_hit(indexrelid)"
    ),
    # A plain index scan counts its heap rows for the index, a bitmap scan for the table.
    "heap_rows": (
        "pg_stat_get_xact_tuples_fetched(indexrelid) + pg_stat_get_xact_tuples_fetched(indrelid)"
    ),
}
SATAM_COUNTERS = {"true_distances": "(SELECT distances FROM sat_counters())"}

LOOP = """
CREATE OR REPLACE FUNCTION pg_temp.timed(first int, last int) RETURNS TABLE (ms float8, ids int[])
LANGUAGE plpgsql AS $$
DECLARE
    q {type};
    started timestamptz;
BEGIN
    FOR q IN SELECT v FROM {table}_queries WHERE id BETWEEN first AND last ORDER BY id LOOP
        started := clock_timestamp();
        ids := ARRAY({statement});
        ms := 1000 * date_part('epoch', clock_timestamp() - started);
        RETURN NEXT;
    END LOOP;
END $$
"""


@dataclass
class Build:
    """The cost of an index."""

    seconds: float
    bytes: int


@dataclass
class Timing:
    """One method's figures for one search, each a mean over the queries."""

    ms: float
    queries: int
    recall: float
    # Whether the planner had to be pushed to satam's index.
    forced: bool
    settings: dict[str, str]
    work: dict[str, float]


def index_of(table: str) -> str:
    """Name a table's one index."""
    return f"{table}_index"


def index_bytes(server: Server, table: str) -> int:
    """Return the size of a table's index."""
    return int(server.value(f"SELECT pg_relation_size('{index_of(table)}')"))


def build(server: Server, table: str, method: Method) -> Build:
    """Build the method's index, in place of any other."""
    server.run(f"DROP INDEX IF EXISTS {index_of(table)}")
    prewarm(server, table)
    seconds = server.seconds(f"CREATE INDEX {index_of(table)} ON {table} USING {method.index}")
    result = Build(seconds, index_bytes(server, table))
    say(f"{table}, {method.name}: built in {seconds:.2f} s, {result.bytes / 2**20:.1f} MB")
    return result


def prewarm(server: Server, table: str) -> None:
    """Read a table, its TOAST table and their indexes into shared buffers."""
    server.rows(f"""
        WITH heaps AS (
            SELECT unnest(ARRAY[oid, reltoastrelid]) AS oid FROM pg_class WHERE relname = '{table}')
        SELECT pg_prewarm(oid) FROM heaps WHERE oid <> 0
        UNION ALL SELECT pg_prewarm(indexrelid) FROM pg_index JOIN heaps ON indrelid = heaps.oid""")


def median_pass(one_pass: Callable[[], float], queries: int) -> float:
    """Repeat a pass, which returns its mean in ms, for about a second, and return the median."""
    means = [one_pass()]
    while sum(means) * queries < PASS_BUDGET_MS and len(means) < MOST_PASSES:
        means.append(one_pass())
    return median(means)


class Loop:
    """A PL/pgSQL loop that runs one search for each query, through one prepared plan."""

    def __init__(self, server: Server, method: Method, truth: Truth) -> None:
        self.server, self.method, self.truth = server, method, truth
        self.table = truth.data.name
        self.queries = SLOW_QUERIES if method.slow else len(truth.data.queries)
        self.settings = dict(method.filter_settings) if truth.search.filtered else {}
        statement = method.statement(self.table, truth.search, "q")
        server.run(LOOP.format(type=method.column.type, table=self.table, statement=statement))

        self.forced = False
        if method.index and not (method.is_satam and self.uses_index()):
            self.settings["enable_seqscan"] = "off"
            self.forced = method.is_satam
        if self.uses_index() != bool(method.index):
            raise RuntimeError(f"{method.name} has the wrong plan for: {statement}")

    def in_effect(self) -> dict[str, str]:
        """Return the settings under which the loop runs."""
        return {**self.settings, "plan_cache_mode": "force_generic_plan"}

    def uses_index(self) -> bool:
        """Tell whether the loop's plan scans the table's index."""
        statement = self.method.statement(self.table, self.truth.search, "$1")
        with self.server.settings(self.in_effect()):
            self.server.run(
                f"PREPARE probe({self.method.column.type}) AS SELECT ARRAY({statement})"
            )
            plan = self.server.column("EXPLAIN EXECUTE probe(NULL)")
            self.server.run("DEALLOCATE probe")
        return any(index_of(self.table) in line for line in plan)

    def run(self, first: int, count: int) -> tuple[float, Answers]:
        """Return the mean time of some queries, and their answers."""
        with self.server.settings(self.in_effect()):
            rows = self.server.rows(f"SELECT * FROM pg_temp.timed({first}, {first + count - 1})")
        return fmean(ms for ms, _ in rows), [ids for _, ids in rows]

    def checked_pass(self) -> float:
        """Run all queries, and refuse a wrong answer from satam or a scan."""
        ms, self.answers = self.run(0, self.queries)
        if self.method.is_satam or not self.method.index:
            self.truth.require(self.answers, self.method.name)
        return ms

    def tune(self, recall: float) -> None:
        """Take the smallest ef_search that reaches this recall, or else the largest."""
        for ef_search in EF_SEARCH:
            self.settings["hnsw.ef_search"] = str(ef_search)
            if self.truth.recall(self.run(0, self.queries)[1]) >= recall:
                return

    def count_work(self, first: int, count: int) -> dict[str, float]:
        """Run some queries, and return the mean of each counter."""
        counters = COUNTERS | SATAM_COUNTERS if self.method.is_satam else COUNTERS
        reading = f"""
            SELECT {", ".join(counters.values())}
            FROM pg_index WHERE indrelid = '{self.table}'::regclass"""
        with self.server.connection.transaction():
            (before,) = self.server.rows(reading)
            self.run(first, count)
            (after,) = self.server.rows(reading)
        return {name: (after[i] - before[i]) / count for i, name in enumerate(counters)}


def time_search(server: Server, method: Method, truth: Truth) -> Timing:
    """Time a search on a loaded table that has the method's index and no other."""
    loop = Loop(server, method, truth)
    prewarm(server, loop.table)
    if method.tuned_recall:
        loop.tune(method.tuned_recall)

    # The first run plans; the next warms the caches, and counts an index's work.
    loop.run(0, 1)
    work = loop.count_work(0, loop.queries) if method.index else {}
    ms = median_pass(loop.checked_pass, loop.queries)
    timing = Timing(ms, loop.queries, truth.recall(loop.answers), loop.forced, loop.settings, work)

    remarks = [f"{ms:.3f} ms", f"recall {timing.recall:.1%}"]
    remarks += [f"{mean:.0f} {name.replace('_', ' ')}" for name, mean in work.items() if mean]
    if loop.forced:
        remarks.append("THE PLANNER PREFERS A SCAN")
    say(f"{loop.table}, {truth.search.name}, {method.name}: {', '.join(remarks)}")
    return timing
