"""More rows, and more processes to build with."""

from dataclasses import asdict

from bench import tables
from bench.cases import Figures, Run
from bench.methods import Method, Search
from bench.progress import say
from bench.server import Server
from bench.statements import statements
from bench.timing import build, time_search
from bench.truth import Truth
from bench.workloads import WORKLOADS, Workload

MEMORY_QUERIES = 20
# PostgreSQL's default.
PARALLEL_WORKERS = 2
PARALLEL_ROUNDS = 2


def scan_memory(server: Server, table: str, method: Method, search: Search) -> int:
    """Return the most memory that a cursor holds after its last row, over the first queries."""
    total = "SELECT sum(total_bytes)::bigint FROM pg_backend_memory_contexts"
    held = []
    for statement in statements(server, table, method, search)[:MEMORY_QUERIES]:
        with server.connection.transaction():
            server.run(f"DECLARE search NO SCROLL CURSOR FOR {statement}")
            server.run("MOVE ALL IN search")
            while_open = server.value(total)
            server.run("CLOSE search")
            held.append(while_open - server.value(total))
    return int(max(held))


def measure_size(server: Server, workload: Workload, scale: float) -> Figures:
    """Build and search at one size."""
    data, method, (search,) = workload.make(scale), workload.satam, workload.searches
    truth = Truth(data, search)
    tables.load(server, data, method.column)
    say(f"loaded {len(data.rows):,} rows")
    figures = {
        "rows": len(data.rows),
        "search": search.name,
        "build": asdict(build(server, data.name, method)),
        "timing": asdict(time_search(server, method, truth)),
        "range_memory": scan_memory(server, data.name, method, search),
        "nearest_memory": scan_memory(server, data.name, method, Search()),
    }
    tables.drop(server, data)
    return figures


def measure_tenfold(workload: Workload, run: Run) -> Figures:
    """Build and search at the usual size and at ten times that."""
    return {
        "small": measure_size(run.server, workload, run.scale),
        "large": measure_size(run.server, workload, 10 * run.scale),
    }


def measure_parallel(run: Run) -> Figures:
    """Build the points' index without and with workers, in turns, and keep the best times."""
    server, workload = run.server, WORKLOADS["points"]
    data = workload.make(run.scale)
    truth = Truth(data, Search())
    tables.load(server, data, workload.satam.column)
    seconds: dict[int, list[float]] = {0: [], PARALLEL_WORKERS: []}
    for workers in list(seconds) * PARALLEL_ROUNDS:
        say(f"max_parallel_maintenance_workers = {workers}")
        with server.settings({"max_parallel_maintenance_workers": str(workers)}):
            seconds[workers].append(build(server, data.name, workload.satam).seconds)
    timing = time_search(server, workload.satam, truth)
    tables.drop(server, data)
    return {
        "serial": min(seconds[0]),
        "parallel": min(seconds[PARALLEL_WORKERS]),
        "timing": asdict(timing),
    }
