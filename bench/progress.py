"""Progress lines, each with the time since the start."""

import sys
import time

START = time.monotonic()


def say(message: str) -> None:
    """Print one progress line."""
    minutes, seconds = divmod(int(time.monotonic() - START), 60)
    print(f"[{minutes:2}:{seconds:02}] {message}", file=sys.stderr, flush=True)
