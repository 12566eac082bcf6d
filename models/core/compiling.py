"""Stop the clock while kernels compile, which happens once after installing."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

from robustcell.uncertainty.lp.clock import Clock

_clocks: list[Clock] = []


@contextmanager
def not_counting_compilation(clock: Clock) -> Iterator[None]:
    _clocks.append(clock)
    try:
        yield
    finally:
        _clocks.remove(clock)


@cache
def _announce() -> None:
    logging.getLogger("robustcell").info("Compiling the search, once; this is outside the time limit.")


@cache
def watch_compilation() -> None:
    from numba.core import event

    class Pause(event.Listener):  # type: ignore[misc]
        depth = 0  # kernels compile the kernels that they call

        def on_start(self, _: Any) -> None:
            self.move(1)

        def on_end(self, _: Any) -> None:
            self.move(-1)

        def move(self, step: int) -> None:
            self.depth += step
            for clock in _clocks:
                _announce()
                clock.pause(self.depth > 0)

    event.register("numba:compile", Pause())
