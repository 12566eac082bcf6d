"""A case's data in each of many scenarios, made only as they are needed, and gone through in time."""

from __future__ import annotations

import time
from collections.abc import Iterable, Iterator
from typing import TypeVar

from robustcell.models.core.data import Data
from robustcell.uncertainty.lp.clock import Clock
from robustcell.uncertainty.scenarios import ScenarioSet

Item = TypeVar("Item")

MOST_KEPT = 500_000  # values, over all the scenarios whose data stay in memory
OVERTIME = 2.0  # seconds past the limit that are worth spending to finish a check
WATCHED_FOR = 0.5  # seconds, before the pace is believed
HOPELESS = 3  # times the time that remains


class ScenarioData:
    def __init__(self, data: Data, scenarios: ScenarioSet) -> None:
        self.data, self.scenarios = data, scenarios
        self._kept: dict[int, Data] = {}

    def __len__(self) -> int:
        return len(self.scenarios)

    def outcome(self, number: int) -> dict[str, float]:
        return dict(zip(self.scenarios.names, self.scenarios.table[number].tolist(), strict=True))

    def __getitem__(self, number: int) -> Data:
        if (data := self._kept.get(number)) is None:
            data = self.data.at(self.outcome(number))
            if len(self._kept) * len(self.data.uncertain) < MOST_KEPT:
                self._kept[number] = data
        return data

    def __iter__(self) -> Iterator[Data]:
        return map(self.__getitem__, range(len(self)))

    def batches(self, size: int) -> Iterator[range]:
        return (range(start, min(start + size, len(self))) for start in range(0, len(self), size))


class TooSlowError(Exception):
    """At this pace, a pass over all the scenarios would take `seconds`."""

    def __init__(self, seconds: float) -> None:
        super().__init__(seconds)
        self.seconds = seconds


def in_time(items: Iterable[Item], count: int, clock: Clock, batch: int) -> Iterator[Item]:
    """The items, unless the rest cannot be had and used within the clock. They are made `batch` at a time."""
    began = 0.0
    for done, item in enumerate(items, 1):
        yield item
        if done == batch:  # the first batch also pays for setting up
            began = time.monotonic()
        elif done % batch == 0 and (spent := time.monotonic() - began) > WATCHED_FOR:
            each = spent / (done - batch)
            if each * (count - done) > HOPELESS * clock.remaining + OVERTIME:
                raise TooSlowError(each * count)
