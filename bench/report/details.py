"""The tables of measured figures."""

from collections.abc import Iterator
from typing import Any

from bench.report.text import TITLES, megabytes, number, percent, table
from bench.results import Results
from bench.workloads import TENFOLD

COUNTERS = ("index_pages", "true_distances", "heap_rows")


def data_sets(results: Results) -> Iterator[tuple[str, Any]]:
    """Yield the title and figures of each data set that was measured."""
    return ((title, results[case]) for case, title in TITLES.items() if case in results)


def timings(results: Results) -> Iterator[tuple[str, dict[str, Any]]]:
    """Yield each search's title, and its timings by method."""
    for title, figures in data_sets(results):
        for search, by_method in figures["searches"].items():
            yield f"{title}, {search}", by_method


def method_name(name: str, timing: Any) -> str:
    """Name a method with what was tuned or forced."""
    if ef_search := timing["settings"].get("hnsw.ef_search"):
        return f"{name}, ef_search {ef_search}"
    return f"{name}, forced" if timing["forced"] else name


def server_ms(timing: Any) -> str:
    """Show a time, and say so if the plan was not the planner's own."""
    return number(timing["ms"]) + (", forced" if timing["forced"] else "")


def searches(results: Results) -> str:
    """Every method on every search."""
    return table(
        (
            "Search",
            "Method",
            "Server ms:",
            "pgbench ms:",
            "Recall:",
            "Queries:",
            "Index pages:",
            "True distances:",
            "Heap rows:",
        ),
        (
            (
                "" if position else search,
                method_name(name, timing),
                number(timing["ms"]),
                number(timing.get("client_ms")),
                percent(timing["recall"]),
                str(timing["queries"]),
                *(number(timing["work"].get(counter)) for counter in COUNTERS),
            )
            for search, by_method in timings(results)
            for position, (name, timing) in enumerate(by_method.items())
        ),
    )


def references(results: Results) -> str:
    """The libraries outside the database."""
    return table(
        ("Search", "Library", "ms:", "Recall:", "Queries:", "Build s:"),
        (
            (
                f"{TITLES[row['case']]}, {row['search']}",
                row["library"],
                number(row["ms"]),
                percent(row["recall"]),
                str(row["queries"]),
                number(row["build_seconds"]),
            )
            for row in results.get("references", {}).get("table", [])
        ),
    )


def builds(results: Results) -> str:
    """Build time and size of every index, and the parallel build."""
    rows = [
        (title, f"{figures['rows']:,}", name, number(build["seconds"]), megabytes(build["bytes"]))
        for title, figures in data_sets(results)
        for name, build in figures["builds"].items()
    ]
    text = table(("Data", "Rows:", "Index", "Build s:", "Size:"), rows)
    if parallel := results.get("parallel"):
        text += (
            f"\n\nThe points' index builds in {number(parallel['parallel'])} s with the default "
            f"`max_parallel_maintenance_workers = 2`, and in {number(parallel['serial'])} s "
            "with 0. Each is the better of two builds."
        )
    return text


def inserts(results: Results) -> str:
    """The cost of inserting the words."""
    return table(
        ("Order", "Index", "Total s:", "WAL bytes a row:", "Slowest row ms:", "Size:"),
        (
            (
                order,
                name,
                *(number(cost[key]) for key in ("seconds", "wal_per_row", "slowest_ms")),
                megabytes(cost["bytes"]),
            )
            for order, by_method in results.get("inserts", {}).get("orders", {}).items()
            for name, cost in by_method.items()
        ),
    )


def changes(results: Results) -> str:
    """Searches after a change, beside a fresh build."""
    text = table(
        ("After", "Search", "ms:", "Fresh build ms:"),
        (
            (title, search, server_ms(timing), server_ms(results[case]["fresh"][search]))
            for case, title in (
                ("inserts", "sorted growth"),
                ("deletes", "deleting half and VACUUM"),
            )
            for search, timing in results.get(case, {}).get("changed", {}).items()
        ),
    )
    if deletes := results.get("deletes"):
        text += f"\n\nThat VACUUM took {number(deletes['vacuum_seconds'])} s."
    return text


def planning(results: Results) -> str:
    """Planning time with and without the index."""
    return table(
        ("Search", "With the index ms:", "Without ms:", "Plans that use it:"),
        (
            (
                search,
                number(ours["planning_ms"]),
                number(ours["bare_planning_ms"]),
                f"{ours['indexed']} of {ours['queries']}",
            )
            for search, by_method in timings(results)
            for ours in [by_method["satam"]]
        ),
    )


def estimates(results: Results) -> str:
    """Row estimates against the truth."""
    return table(
        ("Data", "Radius:", "True rows:", "Estimated rows:", "Error factor:", "Within 10×:"),
        (
            (
                title,
                f"{row['radius']:g}",
                f"{row['true']:,.0f}",
                f"{row['estimated']:,.0f}",
                number(row["error"]),
                percent(row["close"]),
            )
            for title, figures in data_sets(results)
            for row in figures["estimates"]
        ),
    )


def tenfold(results: Results) -> str:
    """The usual size and ten times that."""
    return table(
        (
            "Search",
            "Rows:",
            "Build s:",
            "Size:",
            "Search ms:",
            "Its memory kB:",
            "10 nearest, memory kB:",
        ),
        (
            (
                f"{TITLES[name]}, {size['search']}",
                f"{size['rows']:,}",
                number(size["build"]["seconds"]),
                megabytes(size["build"]["bytes"]),
                server_ms(size["timing"]),
                number(size["range_memory"] / 1024),
                number(size["nearest_memory"] / 1024),
            )
            for name in TENFOLD
            if (figures := results.get(f"tenfold-{name}"))
            for size in (figures["small"], figures["large"])
        ),
    )


def small_cache(results: Results) -> str:
    """Pages read when the index does not fit."""
    return table(
        (
            "Search",
            "Index:",
            "`shared_buffers`:",
            "ms:",
            "Pages read:",
            "Cold: pages:",
            "Cold: runs:",
        ),
        (
            (
                f"{title}, {figures['search']}",
                megabytes(figures["bytes"]),
                megabytes(figures["shared_buffers"]),
                server_ms(figures["timing"]),
                number(figures["timing"]["work"]["index_reads"]),
                number(figures["cold_pages"]),
                number(figures["cold_runs"]),
            )
            for case, title in TITLES.items()
            if (figures := results.get("small-cache", {}).get(case))
        ),
    )


def environment(results: Results) -> str:
    """Where the cases ran. Where they differ, each value names its cases."""
    cases_by_value: dict[str, dict[str, list[str]]] = {}
    for case, figures in results.items():
        for aspect, value in figures["environment"].items():
            cases_by_value.setdefault(aspect, {}).setdefault(value, []).append(case)
    return "\n".join(
        f"- {aspect}: "
        + "; ".join(
            value + (f" ({', '.join(cases)})" if len(values) > 1 else "")
            for value, cases in values.items()
        )
        for aspect, values in cases_by_value.items()
    )
