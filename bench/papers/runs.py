"""What is measured: for each table of the page, its rows and the run behind each."""

from collections.abc import Callable
from functools import partial
from statistics import mean, median

from bench.papers.lab import BATCH, Lab

Run = Callable[[Lab], list[float]]

# The cost of a static tree depends much on its root, so the published counts are met by a mean.
SEEDS = (1, 2, 3)

PLAIN = "sketch = off, bag_size = 0"
SAT = f"{PLAIN}, max_arity = 0, neighbors = proximal"
DISAT = f"{PLAIN}, max_arity = 0, neighbors = distal"
DSAT = f"{PLAIN}, growth = insert, neighbors = proximal"
ALL_DISTANCES = "distances + sketch_distances"

# The spaces of the comparisons: name, radius (None for a selective one), and share indexed.
FULL = (("English", 1, 1.0), ("10-d", None, 0.3))
SMALL = (("English", 1, 0.3), ("10-d", None, 0.2))

GHOSTS = {
    "GH1": "ghost_leaf",
    "GH2": "ghost_neighbor",
    "GH3": "ghost_nearest",
    "GH4": "ghost_nearest_leaf",
}


def static(name: str, options: str, seeds: tuple[int, ...], lab: Lab) -> list[float]:
    """Build and search a static tree."""
    builds, searches = [], []
    for seed in seeds:
        builds.append(lab.create(name, options, bulk=True, seed=seed))
        searches.append(lab.within(1 if name == "Spanish" else None))
    return [mean(builds), mean(searches)]


def reinsertion(fraction: float, lab: Lab) -> list[float]:
    """Fill a DSAT and delete a tenth of it."""
    options = f"{DSAT}, max_arity = 16, deletion = reinsert, rebuild_fraction = {fraction}"
    insert = lab.create("English", options, bulk=False)
    rows = len(lab.live) // 10
    costs = lab.delete(rows)
    return [insert, sum(costs) / rows, median(costs) / BATCH, 100 * max(costs) / sum(costs)]


def growth(options: str, bulk: bool, lab: Lab) -> list[float]:
    """Fill a tree and search it."""
    counts = []
    for name, radius, share in FULL:
        counts += [lab.create(name, options, bulk=bulk, share=share), lab.within(radius)]
    return counts


def hybrid(pivots: int, source: str, lab: Lab) -> list[float]:
    """Search a DSAT that keeps pivots."""
    options = f"{DSAT}, max_arity = 16, pivots = {pivots}"
    if pivots:
        options += f", pivot_source = {source}"
    counts = []
    for name, radius, share in SMALL:
        lab.create(name, options, bulk=False, share=share)
        counts += [lab.within(radius), lab.nearest()]
    return counts


def ghosts(deletion: str, lab: Lab) -> list[float]:
    """Insert 90% of the words, delete 40%, and search the half that is left."""
    options = f"{DSAT}, max_arity = 32, deletion = {deletion}, rebuild_fraction = 0.01"
    lab.create("English", options, bulk=False, share=0.9)
    rows = len(lab.live) * 4 // 9
    return [sum(lab.delete(rows)) / rows, lab.within(1), lab.within(2)]


def variation(options: str, lab: Lab) -> list[float]:
    """Build and search a tree over values that differs from the default in some options."""
    counts = []
    for name, radius, share in SMALL:
        counts += [
            lab.create(
                name, ", ".join(filter(None, ["sketch = off", options])), bulk=True, share=share
            ),
            lab.within(radius),
            lab.nearest(),
        ]
    _, radius, _ = SMALL[-1]
    return [
        *counts,
        lab.within(radius, "pages_read"),
        lab.statistic("pages * current_setting('block_size')::int / entries"),
    ]


def turnover(options: str, lab: Lab) -> list[float]:
    """Delete half of a default tree, in five steps, over values and over sketches."""
    counts = []
    for sketch, name, radius, share in (
        ("off", "10-d", None, 0.2),
        ("on", "10-d", None, 1.0),
        ("on", "English", 1, 1.0),
    ):
        lab.create(name, f"sketch = {sketch}, {options}", bulk=True, share=share)
        rows = len(lab.live)
        radius_before = radius or lab.selective_radius()
        counts += [
            sum(lab.delete(rows // 2, rows // 10, ALL_DISTANCES)) / (rows // 2),
            lab.within(radius_before, ALL_DISTANCES),
        ]
    return counts


CUBES = ("5-d", "10-d", "15-d")

TABLES: dict[str, dict[str, Run]] = {
    "sat": {name: partial(static, name, SAT, SEEDS) for name in ("Spanish", *CUBES)},
    "disat": {name: partial(static, name, DISAT, SEEDS[:1]) for name in ("Spanish", *CUBES)},
    "reinsertion": {f"{share:.0%}": partial(reinsertion, share) for share in (0, 0.01, 0.03)},
    "growth": {
        "SAT": partial(growth, SAT, True),
        "DiSAT": partial(growth, DISAT, True),
        "DSAT": partial(growth, f"{DSAT}, max_arity = 32", False),
        "DiSAF": partial(growth, f"{DISAT}, growth = forest", False),
        "DDiSAT": partial(growth, f"{DISAT}, pivots = 1, pivot_source = ancestors", False),
    },
    "hybrid": {
        "DSAT": partial(hybrid, 0, ""),
        **{f"H-DSAT1, {n}": partial(hybrid, n, "ancestors") for n in (1, 4, 16)},
        **{f"H-DSAT2, {n}": partial(hybrid, n, "siblings") for n in (1, 4, 16, 64)},
    },
    "ghosts": {name: partial(ghosts, deletion) for name, deletion in GHOSTS.items()},
    "defaults": {
        options or "the defaults": partial(variation, options)
        for options in (
            "",
            *(f"bag_size = {n}" for n in (8, 64, 1024)),
            *(f"max_arity = {n}" for n in (8, 0)),
            *(f"pivots = {n}" for n in (0, 8, 64)),
            "pivot_source = ancestors",
            "neighbors = proximal",
        )
    },
    "deletion": {
        options: partial(turnover, options)
        for options in (
            *(f"deletion = {name}" for name in ("fake", "reinsert", *GHOSTS.values())),
            *(f"rebuild_fraction = {share}" for share in (0.1, 1)),
        )
    },
}
