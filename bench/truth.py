"""The right answers, by brute force outside the database."""

import zlib
from collections.abc import Sequence

import numpy as np

from bench.data.cache import Array, cached
from bench.data.sets import Dataset
from bench.methods import NEAREST, TENANT, Search
from bench.tables import TENANTS

ROWS_AT_ONCE = 10_000
# Single precision may order two nearly equal distances the other way.
RELATIVE_ERROR = 1e-5
ABSOLUTE_ERROR = 1e-6

Answers = Sequence[Sequence[int]]


class WrongAnswerError(Exception):
    """A method that should be exact was not."""


def checksum(*arrays: Array) -> str:
    """Name the arrays' content, so that a cached truth cannot outlive its data."""
    crc = 0
    for array in arrays:
        is_text = array.dtype == object
        crc = zlib.crc32(
            "\n".join(array).encode() if is_text else np.ascontiguousarray(array).data, crc
        )
    return f"{crc:08x}"


def brute_force(data: Dataset, ids: Array, radius: float | None) -> Array:
    """Return (query number, distance) for each row of each right answer, in that order."""
    best = [np.empty(0) for _ in data.queries]
    for start in range(0, len(ids), ROWS_AT_ONCE):
        matrix = data.metric(data.queries, data.rows[ids[start : start + ROWS_AT_ONCE]])
        for number, distances in enumerate(matrix):
            known = best[number]
            if radius is None:
                limit = known[-1] if len(known) == NEAREST else np.inf
                best[number] = np.sort(np.append(known, distances[distances < limit]))[:NEAREST]
            else:
                best[number] = np.append(known, distances[distances <= radius])
    numbers = np.repeat(np.arange(len(best)), [len(known) for known in best])
    return np.column_stack([numbers, np.concatenate([np.sort(known) for known in best])])


class Truth:
    """For each query, the distances of the right answer: rows at equal distance may swap places."""

    def __init__(self, data: Dataset, search: Search, alive: Array | None = None) -> None:
        self.data, self.search = data, search
        self.eligible = np.ones(len(data.rows), bool) if alive is None else alive.copy()
        if search.filtered:
            self.eligible &= np.arange(len(data.rows)) % TENANTS == TENANT
        content = checksum(data.rows, data.queries, self.eligible)
        name = f"truth/{data.name}-{search.radius or 'nearest'}-{content}"
        pairs = cached(
            name, lambda: brute_force(data, np.flatnonzero(self.eligible), search.radius)
        )
        self.distances = np.split(
            pairs[:, 1], np.searchsorted(pairs[:, 0], np.arange(1, len(data.queries)))
        )

    def distances_of(self, number: int, ids: Sequence[int]) -> Array:
        """Return the true distances from a query to the distinct, eligible rows among these."""
        rows = [row for row in dict.fromkeys(ids) if self.eligible[row]]
        if not rows:
            return np.empty(0)
        return np.asarray(
            self.data.metric(self.data.queries[number : number + 1], self.data.rows[rows])[0]
        )

    def recall(self, answers: Answers) -> float:
        """Return the share of the right rows that the answers to the first queries hold."""
        found = wanted = 0
        for number, ids in enumerate(answers):
            right = self.distances[number]
            if len(right):
                limit = right[-1] * (1 + RELATIVE_ERROR) + ABSOLUTE_ERROR
                found += min(len(right), int((self.distances_of(number, ids) <= limit).sum()))
                wanted += len(right)
        return found / wanted if wanted else 1.0

    def require(self, answers: Answers, who: str) -> None:
        """Raise unless each answer has the right rows, each once, and nearest ones in order."""
        for number, ids in enumerate(answers):
            right, got = self.distances[number], self.distances_of(number, ids)
            if self.search.radius is not None:
                got = np.sort(got)
            if not (
                len(ids) == len(got) == len(right)
                and np.allclose(got, right, RELATIVE_ERROR, ABSOLUTE_ERROR)
            ):
                raise WrongAnswerError(
                    f"{who}, {self.data.name}, {self.search.name}, query {number}: "
                    f"rows {list(ids)} at distances {got}, where the truth is {right}"
                )
