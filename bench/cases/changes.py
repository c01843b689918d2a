"""The words under change: inserted into an indexed table, and half deleted."""

from dataclasses import asdict

from bench import tables
from bench.cases import Figures, Run
from bench.data.cache import Array
from bench.data.sets import Dataset, generator
from bench.methods import TEXT, TRIGRAM, Method
from bench.progress import say
from bench.server import Server
from bench.timing import Timing, build, index_bytes, index_of, time_search
from bench.truth import Truth
from bench.workloads import WORKLOADS

WORDS = WORKLOADS["words"]
ROUNDS = 5
ORDERS = {"random": "md5(v)", "sorted": "v"}

# RETURNING is computed once a row is in the index, so its times are one insert apart.
INSERT = """
WITH inserted AS MATERIALIZED (
    INSERT INTO {table} SELECT * FROM source RETURNING clock_timestamp() AS done)
SELECT date_part('epoch', max(done) - statement_timestamp()), 1000 * date_part('epoch', max(gap))
FROM (SELECT done, done - lag(done, 1, statement_timestamp()) OVER () AS gap FROM inserted) AS gaps
"""


def insert_all(server: Server, data: Dataset, method: Method) -> Figures:
    """Fill an empty, indexed table from the table "source", in one statement."""
    tables.create(server, data.name, TEXT)
    server.run(f"CREATE INDEX {index_of(data.name)} ON {data.name} USING {method.index}")
    server.run("CHECKPOINT")
    start = server.value("SELECT pg_current_wal_insert_lsn()")
    ((seconds, slowest_ms),) = server.rows(INSERT.format(table=data.name))
    wal = float(server.value(f"SELECT pg_current_wal_insert_lsn() - '{start}'")) / len(data.rows)
    say(f"{method.name}: {seconds:.2f} s, {wal:.0f} WAL bytes a row, slowest {slowest_ms:.1f} ms")
    return {
        "seconds": seconds,
        "slowest_ms": slowest_ms,
        "wal_per_row": wal,
        "bytes": index_bytes(server, data.name),
    }


def median_round(rounds: list[list[Timing]]) -> Figures:
    """Take each search's timing from the round in which it was the median."""
    return {
        search.name: asdict(sorted(timings, key=lambda timing: timing.ms)[len(timings) // 2])
        for search, *timings in zip(WORDS.searches, *rounds, strict=True)
    }


def against_fresh_build(server: Server, data: Dataset, alive: Array | None = None) -> Figures:
    """Time the searches on the index as it is and on a new one, by turns, as machines drift."""
    server.run(f"ANALYZE {data.name}")
    truths = [Truth(data, search, alive) for search in WORDS.searches]
    changed, fresh = [], []
    for _ in range(ROUNDS):
        changed.append([time_search(server, WORDS.satam, truth) for truth in truths])
        with server.connection.transaction(force_rollback=True):
            build(server, data.name, WORDS.satam)
            fresh.append([time_search(server, WORDS.satam, truth) for truth in truths])
    return {"changed": median_round(changed), "fresh": median_round(fresh)}


def measure_inserts(run: Run) -> Figures:
    """Insert the words in each order, and search the index that grew last, from sorted ones."""
    server, data = run.server, WORDS.make(run.scale)
    figures: Figures = {"orders": {}}
    tables.load(server, data, TEXT)
    for order, key in ORDERS.items():
        say(f"inserting in {order} order")
        server.run(f"CREATE TABLE source AS SELECT * FROM {data.name} ORDER BY {key}")
        methods = filter(run.takes, (TRIGRAM, WORDS.satam))
        figures["orders"][order] = {
            method.name: insert_all(server, data, method) for method in methods
        }
        server.run("DROP TABLE source")
    figures |= against_fresh_build(server, data)
    tables.drop(server, data)
    return figures


def measure_deletes(run: Run) -> Figures:
    """Delete a random half of the words, VACUUM, and search."""
    server, data = run.server, WORDS.make(run.scale)
    tables.load(server, data, TEXT)
    build(server, data.name, WORDS.satam)
    alive = generator("deletes").permutation(len(data.rows)) % 2 == 0
    doomed = ",".join(map(str, (~alive).nonzero()[0]))
    server.run(f"DELETE FROM {data.name} WHERE id = ANY ('{{{doomed}}}')")
    seconds = server.seconds(f"VACUUM {data.name}")
    say(f"deleted half; VACUUM took {seconds:.2f} s")
    figures = {"vacuum_seconds": seconds} | against_fresh_build(server, data, alive)
    tables.drop(server, data)
    return figures
