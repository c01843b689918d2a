"""The metric spaces of the experiments."""

import random
from dataclasses import dataclass
from functools import cache
from pathlib import Path

QUERIES = 100
ENGLISH_WORDS = 69_069
VECTORS = 100_000


@dataclass(frozen=True)
class Space:
    """Values as PostgreSQL reads them, and queries that are not among them."""

    type: str
    values: list[str]
    queries: list[str]

    def shuffled(self, seed: int) -> list[str]:
        """Return the values in an order that depends only on the seed."""
        return random.Random(seed).sample(self.values, len(self.values))


def dictionary(name: str, most: int | None = None) -> Space:
    """Return distinct words in lower case, without possessives."""
    lines = Path("/usr/share/dict", name).read_text(encoding="utf-8").lower().split()
    words = sorted({word for word in lines if "'" not in word})
    random.Random(0).shuffle(words)
    return Space("text", words[QUERIES:][:most], words[:QUERIES])


def cube(dimensions: int) -> Space:
    """Return points drawn uniformly from the unit cube."""
    generator = random.Random(dimensions)
    points = [
        "{" + ",".join(f"{generator.random():.6f}" for _ in range(dimensions)) + "}"
        for _ in range(QUERIES + VECTORS)
    ]
    return Space("real[]", points[QUERIES:], points[:QUERIES])


@cache
def space(name: str) -> Space:
    """Return "Spanish", "English", or a cube such as "5-d"."""
    if name == "Spanish":
        return dictionary("spanish")
    if name == "English":
        return dictionary("american-english", ENGLISH_WORDS)
    return cube(int(name.removesuffix("-d")))
