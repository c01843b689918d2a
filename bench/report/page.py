"""Fill in the page's template, and draw its charts."""

from pathlib import Path
from string import Template

from bench.report import details, goals
from bench.report.charts import BLUE, GREY, ORANGE, Bar, chart
from bench.report.text import NOT_MEASURED, number, percent, table, times
from bench.results import ROOT, Results

TEMPLATE = ROOT / "bench" / "report" / "template.md"
NOTES = ROOT / "bench" / "notes.md"
TABLES = (
    details.searches,
    details.references,
    details.builds,
    details.inserts,
    details.changes,
    details.planning,
    details.estimates,
    details.tenfold,
    details.small_cache,
    details.environment,
)


def goal_table(subject: str, rows: list[goals.Goal]) -> str:
    """Show goals, the missed ones in bold."""
    verdicts = {True: "met", False: "**missed**", None: NOT_MEASURED}
    return table(
        (subject, "Goal", "Measured", "Outcome"),
        ((goal.subject, goal.target, goal.measured, verdicts[goal.met]) for goal in rows),
    )


def speedup_bars(results: Results) -> list[list[Bar]]:
    """Return the bars against exact peers, then those against HNSW."""
    found = [speedup for goal in goals.SPEEDUPS if (speedup := goals.speedup(results, *goal))]
    return [
        [
            Bar(
                f"{s.subject} / {s.peer}",
                s.ratio,
                f"{times(s.ratio)}, goal {s.target:g}×",
                BLUE if s.met else ORANGE,
                s.target,
            )
            for s in found
            if (s.peer == "HNSW") == approximate
        ]
        for approximate in (False, True)
    ]


def time_bars(results: Results) -> list[list[Bar]]:
    """Return a group of bars for each search."""
    return [
        [
            Bar(
                name if position else f"{search}: {name}",
                timing["ms"],
                number(timing["ms"])
                + (f", {percent(timing['recall'])} recall" if timing["recall"] < 1 else ""),
                BLUE if name.startswith("satam") else GREY,
            )
            for position, (name, timing) in enumerate(by_method.items())
        ]
        for search, by_method in details.timings(results)
    ]


def picture(folder: Path, name: str, title: str, legend: str, groups: list[list[Bar]]) -> str:
    """Write a chart, if there is anything to draw, and return the Markdown that shows it."""
    if not any(groups):
        return ""
    (folder / "img").mkdir(exist_ok=True)
    (folder / "img" / name).write_text(chart(title, legend, groups), encoding="utf-8")
    return f"![{title}](img/{name})"


def write(results: Results, folder: Path) -> Path:
    """Write benchmark.md and its charts, and return the page's path."""
    folder.mkdir(parents=True, exist_ok=True)
    speed, cost = goals.speed_goals(results), goals.cost_goals(results)
    outcomes = [goal.met for goal in speed + cost]
    unmeasured = f", {outcomes.count(None)} {NOT_MEASURED}" if None in outcomes else ""
    page = Template(TEMPLATE.read_text(encoding="utf-8")).substitute(
        {make.__name__: make(results) for make in TABLES},
        summary=f"{outcomes.count(True)} met, {outcomes.count(False)} missed{unmeasured}",
        speed_goals=goal_table("Search", speed),
        cost_goals=goal_table("Cost", cost),
        notes=NOTES.read_text(encoding="utf-8").strip(),
        speedup_chart=picture(
            folder,
            "speedup.svg",
            "satam's speed as a multiple of the peer's",
            "Logarithmic; below 1, the peer wins. Black mark: goal. Blue: met. Orange: missed.",
            speedup_bars(results),
        ),
        time_chart=picture(
            folder,
            "search-times.svg",
            "Milliseconds a query, inside the server",
            "Logarithmic; shorter is better. Recall is 100% unless given.",
            time_bars(results),
        ),
    )
    path = folder / "benchmark.md"
    path.write_text(page, encoding="utf-8")
    return path
