"""Distances by code that shares nothing with satam. Each returns a matrix of queries by rows."""

from collections.abc import Callable

import numpy as np
from rapidfuzz import process
from rapidfuzz.distance import Levenshtein

from bench.data.cache import Array

Metric = Callable[[Array, Array], Array]


def edit(queries: Array, rows: Array) -> Array:
    """Levenshtein distance between strings."""
    return np.asarray(process.cdist(queries.tolist(), rows.tolist(), scorer=Levenshtein.distance))


def hamming(queries: Array, rows: Array) -> Array:
    """Hamming distance between rows of 64-bit words."""
    total = np.zeros((len(queries), len(rows)), np.int16)
    for word in range(rows.shape[1]):
        total += np.bitwise_count(queries[:, word, None] ^ rows[:, word])
    return total


def euclidean(queries: Array, rows: Array) -> Array:
    """Euclidean distance, in double precision."""
    a, b = queries.astype(np.float64), rows.astype(np.float64)
    squares = -2 * a @ b.T
    squares += (a * a).sum(axis=1)[:, None]
    squares += (b * b).sum(axis=1)
    return np.asarray(np.sqrt(squares.clip(0)))


def cosine(queries: Array, rows: Array) -> Array:
    """One minus the cosine, in double precision."""
    a, b = queries.astype(np.float64), rows.astype(np.float64)
    return np.asarray(1 - a @ b.T / np.outer(np.linalg.norm(a, axis=1), np.linalg.norm(b, axis=1)))
