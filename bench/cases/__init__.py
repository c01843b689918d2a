"""The cases. Each takes a Run and returns its figures, ready for JSON."""

from dataclasses import dataclass
from typing import Any

from bench.methods import Method
from bench.progress import say
from bench.server import Server

Figures = dict[str, Any]


class SkippedError(Exception):
    """This server cannot run the case."""


@dataclass(frozen=True)
class Run:
    """What every case is given."""

    server: Server
    scale: float
    with_peers: bool
    # The command that controls the cluster, if it is ours to restart.
    pg_ctl: list[str]

    def takes(self, method: Method) -> bool:
        """Tell whether a method is part of this run."""
        if method.extension and not self.server.has(method.extension):
            say(f"leaving out {method.name}: the server has no extension {method.extension}")
            return False
        return self.with_peers or method.is_satam
