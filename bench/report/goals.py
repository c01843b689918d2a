"""The goals, and whether the results meet them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

from bench.cases.changes import ORDERS, WORDS
from bench.report.text import NOT_MEASURED, TITLES, megabytes, number, percent, times
from bench.results import Results
from bench.workloads import TENFOLD

NEAREST = "10 nearest"
FILTERED = "10 nearest, 2% filter"

# Case, search, the end of the peer's name, and how many times faster satam should be.
SPEEDUPS = (
    ("words", "radius 1", "scan", 200),
    ("words", "radius 2", "scan", 50),
    ("words", NEAREST, "scan", 80),
    ("glosses", "radius 5", "scan", 100),
    ("hashes", "radius 4", "scan", 150),
    ("hashes", "radius 8", "scan", 40),
    ("points", NEAREST, "GiST", 200),
    ("images", NEAREST, "scan", 90),
    ("images", NEAREST, "HNSW", 0.5),
    ("embeddings", NEAREST, "scan", 15),
    ("embeddings", NEAREST, "HNSW", 1),
    ("embeddings", FILTERED, "scan", 15),
    ("embeddings", FILTERED, "HNSW", 1),
    ("long-hashes", NEAREST, "scan", 10),
    ("noise", NEAREST, "scan", 10),
)
SLOWEST_INSERT_MS = 100
PLANNING_MS = 0.1
# PostgreSQL's default work_mem.
SCAN_MEMORY = 4 * 2**20

# The figure as shown, and whether it meets the goal.
Outcome = tuple[str, bool]


@dataclass(frozen=True)
class Goal:
    """One row of a table of goals."""

    subject: str
    target: str
    measured: str = ""
    met: bool | None = None

    @property
    def verdict(self) -> str:
        """The outcome in a word or two."""
        return {True: "met", False: "MISSED", None: NOT_MEASURED}[self.met]


@dataclass(frozen=True)
class Speedup:
    """satam against one peer on one search."""

    subject: str
    peer: str
    target: float
    ratio: float
    met: bool


def speedup(results: Results, case: str, search: str, kind: str, target: float) -> Speedup | None:
    """Compare satam with the fastest peer of a kind, if both were measured."""
    timings = results.get(case, {}).get("searches", {}).get(search, {})
    peers = [name for name in timings if name.endswith(kind)]
    if not peers:
        return None
    peer = min(peers, key=lambda name: timings[name]["ms"])
    ratio = timings[peer]["ms"] / timings["satam"]["ms"]
    return Speedup(
        f"{TITLES[case]}, {search}",
        peer,
        target,
        ratio,
        ratio >= target and not timings["satam"]["forced"],
    )


def speed_goals(results: Results) -> list[Goal]:
    """Judge the searches."""
    goals = []
    for case, search, kind, target in SPEEDUPS:
        subject, wanted = f"{TITLES[case]}, {search}", f"{target:g}× {kind}"
        if found := speedup(results, case, search, kind, target):
            forced = (
                ", but the planner prefers a scan"
                if results[case]["searches"][search]["satam"]["forced"]
                else ""
            )
            goals.append(
                Goal(subject, wanted, f"{times(found.ratio)} {found.peer}{forced}", found.met)
            )
        else:
            goals.append(Goal(subject, wanted))
    return goals


def at_most(limit: float, value: float, show: Callable[[float], str] = times) -> Outcome:
    """Judge a figure that should be small."""
    return show(value), value <= limit


def at_least(limit: float, ratio: float) -> Outcome:
    """Judge a ratio that should be large."""
    return times(ratio), ratio >= limit


def milliseconds(value: float) -> str:
    """Show a time with its unit."""
    return f"{number(value)} ms"


def quotient(figures: dict[str, Any], above: str, below: str, *path: str) -> float:
    """Divide the same figure of two entries."""
    a, b = figures[above], figures[below]
    for key in path:
        a, b = a[key], b[key]
    return float(a / b)


def judge(
    results: Results, case: str, subject: str, target: str, outcome: Callable[[Any], Outcome]
) -> Goal:
    """Judge a case's figures, unless the case or its peer is missing."""
    try:
        return Goal(subject, target, *outcome(results[case]))
    except KeyError:
        return Goal(subject, target)


def build_goals(results: Results) -> Iterator[Goal]:
    """Judge build times and sizes."""
    words, images = partial(judge, results, "words"), partial(judge, results, "images")
    gin = "trigram GIN"
    yield words(
        "Build, words",
        "at most 1× GIN's time",
        lambda f: at_most(1, quotient(f["builds"], "satam", gin, "seconds")),
    )
    yield images(
        "Build, images",
        "5× faster than HNSW",
        lambda f: at_least(5, quotient(f["builds"], "HNSW", "satam", "seconds")),
    )
    yield judge(
        results,
        "parallel",
        "Parallel build, points",
        "1.5× faster",
        lambda f: at_least(1.5, f["serial"] / f["parallel"]),
    )
    yield words(
        "Size, words",
        "at most 2× GIN",
        lambda f: at_most(2, quotient(f["builds"], "satam", gin, "bytes")),
    )
    yield images(
        "Size, images",
        "at most ⅓ of HNSW",
        lambda f: at_most(1 / 3, quotient(f["builds"], "satam", "HNSW", "bytes")),
    )


def insert_goals(results: Results, order: str) -> Iterator[Goal]:
    """Judge the inserts in one order."""
    inserts = partial(judge, results, "inserts")
    yield inserts(
        f"Insert the words, {order}",
        "at most 2× GIN's time",
        lambda f: at_most(2, quotient(f["orders"][order], "satam", "trigram GIN", "seconds")),
    )
    yield inserts(
        f"Slowest insert, {order}",
        f"under {SLOWEST_INSERT_MS} ms",
        lambda f: at_most(
            SLOWEST_INSERT_MS, f["orders"][order]["satam"]["slowest_ms"], milliseconds
        ),
    )


def worst_slowdown(figures: Any) -> Outcome:
    """Judge the search that suffers most from a change."""
    return at_most(
        1.5,
        max(quotient(figures, "changed", "fresh", search.name, "ms") for search in WORDS.searches),
    )


def planner_goals(results: Results) -> Iterator[Goal]:
    """Judge the worst planning time and the worst row estimates of all data sets."""
    cases = [results[case] for case in TITLES if case in results]
    ours = [timings["satam"] for figures in cases for timings in figures["searches"].values()]
    added = [timing["planning_ms"] - timing["bare_planning_ms"] for timing in ours]
    close = [estimate["close"] for figures in cases for estimate in figures["estimates"]]
    planning = ("Planning time added, worst search", f"under {PLANNING_MS} ms")
    estimates = ("Row estimates within 10×, worst radius", "most queries")
    yield (
        Goal(*planning, *at_most(PLANNING_MS, max(added), milliseconds))
        if cases
        else Goal(*planning)
    )
    yield Goal(*estimates, percent(min(close)), min(close) > 0.5) if cases else Goal(*estimates)


def tenfold_goals(results: Results, name: str) -> Iterator[Goal]:
    """Judge one data set at ten times its size."""
    tenfold, subject = partial(judge, results, f"tenfold-{name}"), f"Ten times the {name}"
    yield tenfold(
        f"{subject}, build",
        "at most 13× the time",
        lambda f: at_most(13, quotient(f, "large", "small", "build", "seconds")),
    )
    yield tenfold(
        f"{subject}, search",
        "at most 5× the time",
        lambda f: at_most(5, quotient(f, "large", "small", "timing", "ms")),
    )
    yield tenfold(
        f"{subject}, a scan's memory",
        f"at most {SCAN_MEMORY // 2**20} MB",
        lambda f: at_most(
            SCAN_MEMORY, max(f["large"]["range_memory"], f["large"]["nearest_memory"]), megabytes
        ),
    )


def cost_goals(results: Results) -> list[Goal]:
    """Judge everything but the searches' speed."""
    fresh = "at most 1.5× a fresh build's time"
    return [
        *build_goals(results),
        *(goal for order in ORDERS for goal in insert_goals(results, order)),
        judge(results, "inserts", "Worst search after sorted growth", fresh, worst_slowdown),
        judge(results, "deletes", "Worst search after deleting half", fresh, worst_slowdown),
        *planner_goals(results),
        *(goal for name in TENFOLD for goal in tenfold_goals(results, name)),
    ]
