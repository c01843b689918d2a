"""satam beside its peers on one data set: build, searches, plans and row estimates."""

from dataclasses import asdict
from itertools import groupby

import numpy as np

from bench import tables
from bench.cases import Figures, Run
from bench.data.sets import Dataset
from bench.methods import Method, Search
from bench.progress import say
from bench.server import Server
from bench.statements import explain, pgbench, statements
from bench.timing import build, index_of, time_search
from bench.truth import Truth
from bench.workloads import Workload

ESTIMATE_FACTOR = 10


def compare_estimates(server: Server, data: Dataset, workload: Workload) -> list[Figures]:
    """Set the planner's row estimates beside the true counts. Both are at least one row."""
    widest = Truth(data, Search(max(workload.estimate_radii)))
    table = []
    for radius in workload.estimate_radii:
        true = np.array([(distances <= radius).sum() for distances in widest.distances]).clip(1)
        estimated = np.array(
            explain(server, data.name, workload.satam, Search(radius)).estimated_rows
        ).clip(1)
        errors = np.maximum(true / estimated, estimated / true)
        close = float((errors <= ESTIMATE_FACTOR).mean())
        say(f"    radius {radius}: {close:.0%} of row estimates within {ESTIMATE_FACTOR} times")
        table.append(
            {
                "radius": radius,
                "true": float(np.median(true)),
                "estimated": float(np.median(estimated)),
                "error": float(np.median(errors)),
                "close": close,
            }
        )
    return table


def measure_search(
    server: Server, method: Method, truth: Truth, bare_planning_ms: float
) -> Figures:
    """Time one search in the server and, unless it is slow, from a client."""
    table, search = truth.data.name, truth.search
    timing = time_search(server, method, truth)
    figures = asdict(timing)
    if not method.slow:
        figures["client_ms"] = pgbench(
            server, statements(server, table, method, search), timing.settings, timing.ms
        )
        say(f"    from pgbench: {figures['client_ms']:.3f} ms")
    if method.is_satam:
        plans = explain(server, table, method, search)
        figures |= {
            "planning_ms": plans.median_ms,
            "bare_planning_ms": bare_planning_ms,
            "indexed": plans.indexed,
        }
        added = plans.median_ms - bare_planning_ms
        say(f"    planning adds {added:.3f} ms; {plans.indexed} of its plans use the index")
    return figures


def measure(workload: Workload, run: Run) -> Figures:
    """Run each method in turn, alone on its table."""
    server, data = run.server, workload.make(run.scale)
    truths = [Truth(data, search) for search in workload.searches]
    figures: Figures = {
        "rows": len(data.rows),
        "builds": {},
        "searches": {truth.search.name: {} for truth in truths},
    }

    chosen = filter(run.takes, (workload.satam, *workload.others))
    for column, methods in groupby(chosen, lambda method: method.column):
        tables.load(server, data, column)
        for method in methods:
            mine = [truth for truth in truths if method.answers(truth.search)]
            bare = [
                explain(server, data.name, method, t.search).median_ms if method.is_satam else 0
                for t in mine
            ]
            if method.index:
                figures["builds"][method.name] = asdict(build(server, data.name, method))
            for truth, bare_ms in zip(mine, bare, strict=True):
                figures["searches"][truth.search.name][method.name] = measure_search(
                    server, method, truth, bare_ms
                )
            if method is workload.satam:
                figures["estimates"] = compare_estimates(server, data, workload)
            server.run(f"DROP INDEX IF EXISTS {index_of(data.name)}")
    tables.drop(server, data)
    return figures
