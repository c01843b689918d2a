"""One index at a time, in one connection, with the distances that each action on it takes."""

import random
import subprocess

from bench.papers.spaces import QUERIES, Space, space

# Rows deleted between two runs of VACUUM.
BATCH = 200

# The most entries that an INSERT rebuilds in a tree over values.
EDIT_LIMIT = 1024

# A search of vectors returns this share of them on average.
SELECTIVITY = 0.0001

SETTINGS = {
    "client_encoding": "UTF8",
    "client_min_messages": "warning",
    "temp_buffers": "512MB",
    "maintenance_work_mem": "512MB",
    "enable_seqscan": "off",
    "enable_bitmapscan": "off",
}


class Lab:
    """A psql session on the server that libpq's variables name.  Its tables are temporary."""

    def __init__(self) -> None:
        self.psql = subprocess.Popen(
            ["psql", "-XqAt", "-v", "ON_ERROR_STOP=1"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            encoding="utf-8",
        )
        self.live: list[int] = []
        self.radii: dict[tuple[str, int], float] = {}
        self.name = ""
        self.run("".join(f"SET {name} = '{value}';" for name, value in SETTINGS.items()))

    def close(self) -> None:
        """End the session."""
        self.psql.communicate()

    def run(self, script: str) -> str:
        """Run a script and return the last line that it prints."""
        assert self.psql.stdin and self.psql.stdout
        self.psql.stdin.write(f"{script}\n\\echo .\n")
        self.psql.stdin.flush()
        last = ""
        for line in self.psql.stdout:
            if line == ".\n":
                return last
            last = line.strip()
        raise SystemExit(f"psql stopped at: {script[:200]}")

    def count(self, script: str, counter: str = "distances") -> int:
        """Return what a script adds to a counter."""
        return int(
            self.run(
                f"SELECT sat_reset_counters(); {script}; SELECT {counter} FROM sat_counters();"
            )
        )

    def fill(self, table: str, data: Space, values: list[str]) -> None:
        """Make a table of numbered values."""
        rows = "".join(f"{number}\t{value}\n" for number, value in enumerate(values))
        self.run(
            f"DROP TABLE IF EXISTS {table}; CREATE TEMP TABLE {table} (id int, v {data.type});"
            f"COPY {table} FROM STDIN;\n{rows}\\."
        )

    def create(
        self, name: str, options: str, *, bulk: bool, share: float = 1, seed: int = 1
    ) -> float:
        """Index a share of a space, at once or row by row.  Return the distances per row."""
        data = space(name)
        values = data.shuffled(seed)[: round(share * len(data.values))]
        self.name, self.live = name, list(range(len(values)))
        self.fill("queries", data, data.queries)
        self.fill("source", data, values)
        self.run("DROP TABLE IF EXISTS items; CREATE TEMP TABLE items (LIKE source);")
        index = f"CREATE INDEX item_index ON items USING sat (v) WITH ({options})"
        insert = "INSERT INTO items SELECT * FROM source"
        if bulk:
            return self.count(f"{insert}; {index}") / len(values)

        # VACUUM comes by when the papers would rebuild or merge more than an INSERT may.
        steps, first = [index], 0
        while first < len(values):
            end = first + (EDIT_LIMIT if "forest" in options else max(first, EDIT_LIMIT))
            steps += [f"{insert} WHERE id >= {first} AND id < {end}", "VACUUM items"]
            first = end
        return self.count(";".join(steps)) / len(values)

    def delete(self, rows: int, batch: int = BATCH, counter: str = "distances") -> list[int]:
        """Delete random rows.  Return the distances that each VACUUM took."""
        random.Random(len(self.live)).shuffle(self.live)
        dead, self.live = self.live[:rows], self.live[rows:]
        steps = [
            f"DELETE FROM items WHERE id = ANY (ARRAY{dead[first : first + batch]});"
            "VACUUM (INDEX_CLEANUP ON) items"
            for first in range(0, rows, batch)
        ]
        return [self.count(step, counter) for step in steps]

    def selective_radius(self) -> float:
        """Return the radius that holds SELECTIVITY of the rows, on average."""
        key = self.name, len(self.live)
        if key not in self.radii:
            wanted = round(SELECTIVITY * len(self.live) * QUERIES)
            self.radii[key] = float(
                self.run(
                    "CREATE INDEX ON source USING sat (v);"
                    "SELECT d FROM queries q, LATERAL (SELECT v <-> q.v AS d FROM source "
                    f"ORDER BY 1 LIMIT {wanted}) s ORDER BY d OFFSET {wanted - 1} LIMIT 1;"
                )
            )
        return self.radii[key]

    def search(self, clause: str, counter: str = "distances") -> float:
        """Return the mean distances of a query that ends in the clause."""
        total = self.count(
            f"SELECT count(*) FROM queries q, LATERAL (SELECT FROM items t {clause} OFFSET 0) s",
            counter,
        )
        if total == 0:
            raise SystemExit(f"the index was not used for {clause}")
        return total / QUERIES

    def within(self, radius: float | None = None, counter: str = "distances") -> float:
        """Return the mean distances of a range search; by default, of a selective one."""
        return self.search(f"WHERE t.v <-> q.v <= {radius or self.selective_radius()}", counter)

    def nearest(self, counter: str = "distances") -> float:
        """Return the mean distances of a search for the 10 nearest."""
        return self.search("ORDER BY t.v <-> q.v LIMIT 10", counter)

    def statistic(self, expression: str) -> float:
        """Return an expression over the columns of sat_stats()."""
        return float(self.run(f"SELECT {expression} FROM sat_stats('item_index');"))
