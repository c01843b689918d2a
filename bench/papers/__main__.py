"""Runs the experiments and writes their page.  scripts/experiments provides the server."""

import argparse
import json
import os
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

from bench.papers.lab import Lab
from bench.papers.page import write_page
from bench.papers.runs import TABLES


def measure(table: str, row: str) -> list[float]:
    """Do one run in a connection of its own."""
    with closing(Lab()) as lab:
        counts = TABLES[table][row](lab)
    print(f"{table}, {row}:", *(f"{count:.0f}" for count in counts), file=sys.stderr)
    return counts


def main() -> None:
    """Measure the tables that were asked for, and take the others from the last run."""
    parser = argparse.ArgumentParser(prog="scripts/experiments")
    parser.add_argument("--results", type=Path, required=True)
    parser.add_argument("--page", type=Path, required=True)
    parser.add_argument("--only", choices=TABLES, action="append")
    arguments = parser.parse_args()

    kept = arguments.only and arguments.results.exists()
    results = json.loads(arguments.results.read_text()) if kept else {}
    wanted = [table for table in TABLES if table not in results or table in arguments.only]
    arguments.results.parent.mkdir(parents=True, exist_ok=True)
    pool = ThreadPoolExecutor(min(os.cpu_count() or 1, 4))
    try:
        futures = {
            table: {row: pool.submit(measure, table, row) for row in TABLES[table]}
            for table in wanted
        }
        for table, rows in futures.items():
            results[table] = {row: future.result() for row, future in rows.items()}
            arguments.results.write_text(json.dumps(results))
    finally:
        pool.shutdown(cancel_futures=True)
    write_page(results, arguments.page)


main()
