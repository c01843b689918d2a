"""docs/experiments.md and its plot, from the counts."""

from pathlib import Path
from string import Template

from bench.papers.lab import BATCH
from bench.papers.runs import CUBES
from bench.report.charts import BLUE, ORANGE, Bar, chart

Rows = dict[str, list[float]]

# A count further above the published one than this needs an explanation on the page.
TOLERATED = 1.25


def number(value: float) -> str:
    """Return a count as the page shows it."""
    return f"{value:.1f}" if value < 10 else f"{value:,.0f}"


def table(header: list[str], rows: dict[str, list[str]]) -> str:
    """Return a Markdown table whose columns after the first hold figures."""
    lines = [header, ["---", *["--:"] * (len(header) - 1)]]
    lines += [
        [f"`{name}`" if " = " in name and "," not in name else name, *cells]
        for name, cells in rows.items()
    ]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def counts(header: list[str], rows: Rows) -> str:
    """Return a table of counts."""
    return table(header, {name: [number(value) for value in row] for name, row in rows.items()})


def ranking(rows: Rows, column: int) -> str:
    """Return the rows' names from the fewest distances to the most."""
    return " < ".join(sorted(rows, key=lambda name: rows[name][column]))


def published(results: dict[str, Rows]) -> list[dict[str, tuple[float, float]]]:
    """Return groups of the papers' counts, each beside ours."""
    sat, dsat = results["sat"], results["reinsertion"]
    return [
        {
            f"SAT build, {name}, per row": (count, sat[name][0])
            for name, count in zip(("Spanish", *CUBES), (72.4, 61, 85, 117), strict=True)
        },
        {
            f"SAT search, {name}": (count, sat[name][1])
            for name, count in zip(CUBES, (4200, 22500, 57900), strict=True)
        },
        {"DSAT insert, English, arity 16": (58, dsat["0%"][0])},
        {
            f"DSAT delete, English, α = {name}": (count, dsat[name][1])
            for name, count in zip(dsat, (173, 65, 35), strict=True)
        },
    ]


def plot(results: dict[str, Rows]) -> str:
    """Return the chart of our counts against the published ones."""
    return chart(
        "Distances computed, against the papers",
        "Bars are satam's counts, orange if over 25% higher. Black marks are the published ones.",
        [
            [
                Bar(name, ours, number(ours), ORANGE if ours > TOLERATED * theirs else BLUE, theirs)
                for name, (theirs, ours) in group.items()
            ]
            for group in published(results)
        ],
    )


def columns(first: str, spaces: tuple[str, ...], measures: tuple[str, ...]) -> list[str]:
    """Return a header with each measure for each space."""
    return [first, *(f"{space} {measure}" for space in spaces for measure in measures)]


def write_page(results: dict[str, Rows], folder: Path) -> None:
    """Write experiments.md and img/experiments.svg."""
    both = ("English", "10-d")
    static = {name: row + results["disat"][name] for name, row in results["sat"].items()}
    text = Template((Path(__file__).parent / "template.md").read_text(encoding="utf-8")).substitute(
        batch=BATCH,
        median_batch=number(results["reinsertion"]["0%"][2]),
        dearest_batch=number(results["reinsertion"]["0%"][3]),
        published=table(
            ["Experiment", "Published", "satam", "Ratio"],
            {
                name: [f"{theirs:,g}", number(ours), f"{ours / theirs:.2f}"]
                for group in published(results)
                for name, (theirs, ours) in group.items()
            },
        ),
        static=counts(columns("Space", ("SAT", "DiSAT"), ("build", "search")), static),
        growth=counts(columns("Tree", both, ("build", "search")), results["growth"]),
        growth_english=ranking(results["growth"], 1),
        growth_vectors=ranking(results["growth"], 3),
        hybrid=counts(columns("Tree, pivots", both, ("range", "nearest")), results["hybrid"]),
        ghosts=counts(["Policy", "Delete", "Radius 1", "Radius 2"], results["ghosts"]),
        ghosts_delete=ranking(results["ghosts"], 0),
        ghosts_search=ranking(results["ghosts"], 1),
        defaults=counts(
            [*columns("Options", both, ("build", "range", "nearest")), "10-d pages", "Bytes a row"],
            results["defaults"],
        ),
        deletion=counts(
            columns(
                "Options", ("10-d values", "10-d sketches", "English sketches"), ("delete", "range")
            ),
            results["deletion"],
        ),
    )
    (folder / "img").mkdir(parents=True, exist_ok=True)
    (folder / "experiments.md").write_text(text, encoding="utf-8")
    (folder / "img" / "experiments.svg").write_text(plot(results), encoding="utf-8")
