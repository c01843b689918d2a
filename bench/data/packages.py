"""Read the data that Debian's packages ship."""

import gzip
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

WORDS = Path("/usr/share/dict/american-english-insane")
CODESPELL = Path("/usr/lib/python3/dist-packages/codespell_lib/data/dictionary.txt")
WORDNET = Path("/usr/share/wordnet")
FASHION = Path("/usr/share/datasets/fashion-mnist")
IDX_HEADER_BYTES = 16
IMAGE_PIXELS = 28 * 28


def words() -> list[str]:
    """Return wamerican-insane, in the file's order."""
    return WORDS.read_text(encoding="utf-8").splitlines()


def misspellings() -> list[str]:
    """Return the misspellings that codespell knows."""
    return [line.split("->")[0] for line in CODESPELL.read_text(encoding="utf-8").splitlines()]


def glosses() -> list[str]:
    """Return WordNet's distinct glosses, in the files' order."""
    found = (
        line.split(" | ", 1)[1].strip()
        for part in ("noun", "verb", "adj", "adv")
        for line in (WORDNET / f"data.{part}").read_text(encoding="utf-8").splitlines()
        if " | " in line
    )
    return list(dict.fromkeys(found))


def images(part: str) -> NDArray[np.float32]:
    """Return Fashion-MNIST's "train" or "t10k" images, one a row."""
    raw = gzip.decompress((FASHION / f"{part}-images-idx3-ubyte.gz").read_bytes())
    pixels = np.frombuffer(raw, np.uint8, offset=IDX_HEADER_BYTES)
    return pixels.reshape(-1, IMAGE_PIXELS).astype(np.float32)
