"""Run the chosen cases, merge their figures into the results file, and write the page."""

import argparse
import os
import shlex
import sys
import traceback
from collections.abc import Callable
from functools import partial
from pathlib import Path
from time import perf_counter

from bench import results
from bench.cases import (
    Figures,
    Run,
    SkippedError,
    changes,
    growth,
    references,
    searches,
    small_cache,
)
from bench.data.cache import FOLDER
from bench.progress import say
from bench.report import goals, page
from bench.server import scratch_database
from bench.workloads import TENFOLD, WORKLOADS

CASES: dict[str, Callable[[Run], Figures]] = {
    **{name: partial(searches.measure, workload) for name, workload in WORKLOADS.items()},
    "inserts": changes.measure_inserts,
    "deletes": changes.measure_deletes,
    "parallel": growth.measure_parallel,
    "small-cache": small_cache.measure,
    **{
        f"tenfold-{name}": partial(growth.measure_tenfold, workload)
        for name, workload in TENFOLD.items()
    },
    "references": references.measure,
}
LEAST_SCALE = 0.001


def parse_arguments() -> argparse.Namespace:
    """Read the options, which scripts/bench documents."""
    parser = argparse.ArgumentParser(
        prog="scripts/bench", usage="%(prog)s [OPTION...] [CASE...]", allow_abbrev=False
    )
    parser.add_argument("cases", nargs="*")
    parser.add_argument("--scale", type=float, default=1)
    parser.add_argument("--no-peers", action="store_true")
    parser.add_argument("--server", default="")
    parser.add_argument("--results", type=Path)
    parser.add_argument("--page", type=Path)
    parser.add_argument("--page-only", action="store_true")
    parser.add_argument("--check-arguments", action="store_true")
    arguments = parser.parse_intermixed_args()
    for case in arguments.cases:
        if case not in CASES:
            parser.error(f"there is no case {case}; choose from {', '.join(CASES)}")
    if not LEAST_SCALE <= arguments.scale <= 1:
        parser.error(f"--scale takes a number from {LEAST_SCALE} to 1")
    if not arguments.results:
        scale = "" if arguments.scale == 1 else f"-{arguments.scale:g}"
        arguments.results = (
            FOLDER / f"results{scale}{'-no-peers' if arguments.no_peers else ''}.json"
        )
    if arguments.page_only and not arguments.results.exists():
        parser.error(f"there are no results in {arguments.results}")
    return arguments


def run_case(case: str, arguments: argparse.Namespace) -> bool:
    """Run one case in a database of its own, and tell whether all went well."""
    say(f"== {case}")
    start = perf_counter()
    pg_ctl = [] if arguments.server else shlex.split(os.environ.get("SATAM_PG_CTL", ""))
    try:
        with scratch_database(
            arguments.server, f"satam_bench_{os.getpid()}_{case.replace('-', '_')}"
        ) as server:
            run = Run(server, arguments.scale, not arguments.no_peers, pg_ctl)
            figures = CASES[case](run) | {"environment": results.environment(run)}
    except SkippedError as reason:
        say(f"skipped {case}: {reason}")
        return True
    except Exception:
        # The other cases are still worth having, but an older result must not hide this failure.
        traceback.print_exc()
        results.store(arguments.results, case, None)
        return False
    results.store(arguments.results, case, figures)
    say(f"{case} took {perf_counter() - start:.0f} s")
    return True


def main() -> None:
    """Exit with an error if a case failed or gave a wrong answer. A missed goal is no error."""
    arguments = parse_arguments()
    if arguments.check_arguments:
        return
    chosen = [] if arguments.page_only else arguments.cases or list(CASES)
    failed = [case for case in chosen if not run_case(case, arguments)]

    measured = results.read(arguments.results)
    for goal in goals.speed_goals(measured) + goals.cost_goals(measured):
        if goal.met is not None:
            print(f"{goal.verdict:7}{goal.subject}: {goal.measured} (goal: {goal.target})")
    print(f"The results are in {arguments.results}")

    is_whole = arguments.scale == 1 and not arguments.no_peers and measured.keys() >= CASES.keys()
    if folder := arguments.page or (results.ROOT / "docs" if is_whole else None):
        print(f"The page is {page.write(measured, folder)}")
    elif arguments.page_only:
        sys.exit("These results are not a whole run at full scale; name a folder with --page.")
    if failed:
        sys.exit(f"Failed: {', '.join(failed)}")


if __name__ == "__main__":
    main()
