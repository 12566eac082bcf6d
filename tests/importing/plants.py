"""Random plants with known routes, times and orders, and the logs that they would write."""

import datetime as dt
import random
from collections import Counter, defaultdict
from dataclasses import dataclass

TYPES = ["Saw", "Lathe", "Mill", "Drill", "Grinder", "Fräse", "Presse", "Laser"]


@dataclass
class Booking:
    order: str
    part: str
    step: int
    machine: str
    start: dt.datetime
    minutes: int
    is_setup: bool
    good: int
    quantity: int

    @property
    def end(self):
        return self.start + dt.timedelta(minutes=self.minutes)


class Plant:
    """Times are whole minutes, so that every way of writing them is exact."""

    def __init__(self, seed, parts=5, types=4, months=3, orders=3):
        self.rng = rng = random.Random(seed)
        names = (
            rng.sample(TYPES, types)
            if types <= len(TYPES)
            else [f"{TYPES[k % 8]} {'x' * (k // 8)}type" for k in range(types)]
        )
        self.machines = {name: [f"{name} {n + 1}" for n in range(rng.randint(1, 3))] for name in names}
        self.routes = {
            f"P-{100 + k}": [
                (name, rng.randint(2, 9), rng.choice([20, 30, 45, 60]))
                for name in rng.sample(names, rng.randint(2, min(types, 6)))
            ]
            for k in range(parts)
        }
        self.months, self.orders = months, orders
        self.demand = defaultdict(lambda: [0] * months)
        self.quantities = defaultdict(list)

    def bookings(self):
        """Orders of every part in every month, from its first day to its last."""
        rng, number = self.rng, 5000
        for month in range(self.months):
            first = dt.datetime(2023 + month // 12, month % 12 + 1, 1, 6)
            last = (first + dt.timedelta(days=32)).replace(day=1) - dt.timedelta(days=1)
            days = [1, last.day]
            for part in self.routes:
                for _ in range(rng.randint(1, self.orders)):
                    number, quantity = number + 1, rng.randint(10, 40)
                    self.demand[part][month] += quantity
                    self.quantities[part].append(quantity)
                    day = days.pop() if days else rng.randint(1, last.day)
                    start = first.replace(day=day, hour=0, minute=rng.randint(0, 59))
                    yield from self._work(f"WO{number}", part, quantity, start)

    def _work(self, order, part, quantity, start):
        for step, (name, minutes, setup) in enumerate(self.routes[part], 1):
            machine, split = self.rng.choice(self.machines[name]), self.rng.randint(0, quantity // 2)
            for good in filter(lambda units: units != 0, (None, split, quantity - split)):
                spent = setup if good is None else good * minutes
                yield Booking(
                    order, part, 10 * step, machine, start, spent, good is None, good or 0, quantity
                )
                start += dt.timedelta(minutes=spent)


def at_mean_demand(case):
    """Hours by part, type and whether set-up; the use of materials; and the rejects. One route a part."""
    data = case.data.at({label: each.value.defuzzify() for label, each in case.data.uncertain.items()})
    parts, steps = {row.part: row for row in data.parts}, data.grouped("operations", "part")
    hours, use, rejects = Counter(), Counter(), 0
    waiting = [(row.part, row.demand) for row in data.parts]
    while waiting:
        name, units = waiting.pop()
        if name not in parts:
            use[name] += units
            continue
        for step in reversed([step for step in steps[name] if step.route == "R1"]):
            units /= 1 - step.scrap_rate
            rejects += units * step.scrap_rate
            hours[name, step.machine, False] += units * step.time
            hours[name, step.machine, True] += units * step.setup_time / parts[name].batch
        waiting += [(row.component, units * row.quantity) for row in data.bom if row.part == name]
    return hours, use, rejects
