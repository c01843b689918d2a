"""Make up words with a character model of a dictionary."""

import numpy as np

from bench.data.cache import Array

CONTEXT = 3
LONGEST = 24
BATCH = 1_000_000


def invent_words(dictionary: list[str], count: int, rng: np.random.Generator) -> Array:
    """Return distinct ASCII words, as bytes, each character drawn given the three before it."""
    gap = "\0" * CONTEXT
    text = np.frombuffer(
        (gap + gap.join(filter(str.isascii, dictionary)) + "\0").encode(), np.uint8
    )
    windows = np.lib.stride_tricks.sliding_window_view(text, CONTEXT + 1).astype(np.int64)
    # Sorted, the n-grams of one context lie together, each as often as it occurs.
    grams = np.sort(windows @ (128 ** np.arange(CONTEXT, -1, -1)))
    starts = np.searchsorted(grams, np.arange(128**CONTEXT + 1) * 128)

    found: dict[bytes, None] = {}
    while len(found) < count:
        letters = np.zeros((min(count, BATCH), LONGEST), np.uint8)
        open_words = np.arange(len(letters))
        contexts = np.zeros(len(letters), np.int64)
        for position in range(LONGEST):
            drawn = grams[rng.integers(starts[contexts], starts[contexts + 1])]
            letters[open_words, position] = drawn % 128
            goes_on = drawn % 128 != 0
            open_words, contexts = open_words[goes_on], drawn[goes_on] % 128**CONTEXT
        found.update(dict.fromkeys(letters.view(f"S{LONGEST}").ravel().tolist()))
    # Short words come first, since later draws repeat them; shuffled, any prefix is a fair sample.
    return rng.permutation(np.array(list(found)[:count]))
