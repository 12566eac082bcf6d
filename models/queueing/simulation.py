"""A discrete-event simulation of a design, which measures what the formulas only approximate."""

from __future__ import annotations

import math
import random
from collections.abc import Generator, Iterator
from dataclasses import replace
from statistics import fmean
from typing import Any

import simpy

from robustcell.models.core.data import Data
from robustcell.models.core.design import Design, Observation
from robustcell.models.queueing import costing, flow
from robustcell.models.queueing.checks import unstable_queues
from robustcell.models.queueing.costing import Journey
from robustcell.uncertainty.errors import InputError

WARM_UP = 0.25  # of the measured time, before it: the shop starts empty

Process = Generator[simpy.Event, Any, None]


class SimulatedShop:
    """Orders arrive at random, and wait at each machine by rank and then by arrival."""

    def __init__(self, journeys: list[Journey], orders: int, rng: random.Random) -> None:
        self.clock, self.rng = simpy.Environment(), rng
        names = {step.machine for journey in journeys for step in journey.route}
        self.machines = {name: simpy.PriorityResource(self.clock) for name in names}
        self.times: dict[str, list[float]] = {journey.part.part: [] for journey in journeys}
        length = orders / sum(journey.part.demand for journey in journeys)
        self.measured = (WARM_UP * length, (1 + WARM_UP) * length)
        self.unfinished = 0
        for journey in journeys:
            if journey.part.demand > 0:
                self.clock.process(self._arrivals(journey))

    def run(self) -> dict[str, list[float]]:
        """The time in the shop of each measured order. Others keep coming until the last of those is out."""
        self.clock.run(self.measured[1])
        while self.unfinished:
            self.clock.step()
        return self.times

    def _arrivals(self, journey: Journey) -> Process:
        while True:
            yield self.clock.timeout(self.rng.expovariate(journey.part.demand))
            self.clock.process(self._order(journey))

    def _order(self, journey: Journey) -> Process:
        began = self.clock.now
        counts = self.measured[0] <= began < self.measured[1]
        self.unfinished += counts
        for step, move in zip(journey.route, (0.0, *journey.move_times), strict=True):
            if move:
                yield self.clock.timeout(move)
            with self.machines[step.machine].request(priority=journey.rank) as turn:
                yield turn
                yield self.clock.timeout(self.rng.expovariate(1 / step.time))
        if counts:
            self.unfinished -= 1
            self.times[journey.part.part].append(self.clock.now - began)


def simulate(data: Data, design: Design, orders: int, seed: int) -> list[Observation]:
    costing.require_sound(data, design)
    if unstable := list(unstable_queues(data)):
        raise InputError(*unstable)
    if not any(part.demand for part in data.parts):
        raise InputError("No part has any demand, so there is nothing to simulate.")
    rng, journeys = random.Random(seed), costing.journeys(data, design)
    in_shop, random_trips = (
        SimulatedShop(journeys, orders, rng).run(),
        data.settings.trip_times == "exponential",
    )
    by_part = [
        observation
        for journey in journeys
        for observation in _observed(journey, in_shop[journey.part.part], rng if random_trips else None)
    ]
    ordered = {part.part for part in data.parts if part.demand > 0}
    costs, on_time = (
        [each for each in by_part if each.measure == measure and each.subject in ordered]
        for measure in ("lateness_cost", "on_time")
    )
    return [_overall(costs, 1.0), _overall(on_time, 1 / len(on_time)), *by_part]


def _observed(journey: Journey, in_shop: list[float], rng: random.Random | None) -> Iterator[Observation]:
    # Fleets are unlimited, so trips delay no other order and leave arrivals at the shop as random as before.
    def trip(mean: float) -> float:
        return mean if rng is None else mean * rng.expovariate(1.0)

    part, fetch = journey.part, flow.trip(journey.offer, journey.inbound)
    completions = [
        max(journey.offer.lead_time, trip(fetch)) + trip(fetch) + time + trip(journey.outbound_time)
        for time in in_shop
    ]
    late = [max(0.0, completion - part.due) for completion in completions]
    for measure, formula, values in (
        ("shop_time", journey.shop_time, in_shop),
        ("completion", journey.completion, completions),
        ("on_time", float(journey.on_time), [time == 0 for time in late]),
        ("lateness", journey.late, late),
        ("lateness_cost", part.tardiness_cost * journey.late, [part.tardiness_cost * time for time in late]),
    ):
        most = 1.0 if measure == "on_time" else math.inf
        yield Observation(part.part, measure, formula, fmean(values) if values else None, most)


def _overall(by_part: list[Observation], weight: float) -> Observation:
    seen = [each.simulated for each in by_part if each.simulated is not None]
    simulated = weight * sum(seen) if len(seen) == len(by_part) else None
    formula = weight * sum(each.formula for each in by_part)
    return replace(by_part[0], subject=None, formula=formula, simulated=simulated)
