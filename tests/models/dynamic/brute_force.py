"""Every design of a tiny case, costed from the rules alone. It shares no code with the model."""

import math
from functools import cache
from itertools import pairwise, permutations, product

from scipy.optimize import linprog


def optima(data):
    """The integrated total, the least plan cost and the two-phase total; infinite if there is no design."""
    pairs = list(BruteForce(data).costs())
    if not pairs:
        return math.inf, math.inf, math.inf
    least_plan = min(plan for plan, _ in pairs)
    return min(t for _, t in pairs), least_plan, min(t for plan, t in pairs if plan <= least_plan + 1e-6)


def find(table, **ids):
    return next((row for row in table if all(row[name] == id for name, id in ids.items())), None)


class BruteForce:
    def __init__(self, data):
        self.data, self.periods = data, [row.period for row in data.periods]
        self.orders = [row for row in data.demand if row.demand > 0]
        self.machines = [row.machine for row in data.machines]
        self.period_cost, self.material_cost = cache(self._period_cost), cache(self._material_cost)

    def value(self, kind, id, period, column):
        own = find(self.data[f"{kind}_periods"], **{kind: id, "period": period})
        return (
            own[column]
            if own and own[column] is not None
            else find(self.data[f"{kind}s"], **{kind: id})[column]
        )

    def routes(self, order):
        own = [row for row in self.data.operations if row.part == order.part]
        return product(*([row for row in own if row.step == step] for step in sorted({r.step for r in own})))

    def layouts(self):
        for cells in product(self.data.cells, repeat=len(self.machines)):
            if all(cell.min_machines <= cells.count(cell) <= cell.max_machines for cell in self.data.cells):
                yield cells

    def costs(self):
        """The plan cost and the best total of each plan."""
        layouts = [
            (each, self.relocation(each)) for each in product(self.layouts(), repeat=len(self.periods))
        ]
        for choice in product(*(product([o], self.periods, self.routes(o)) for o in self.orders)):
            fixed = self.material_cost(tuple(t for _, t, _ in choice)) + sum(
                self.carrying(*c[:2]) for c in choice
            )
            lots = [tuple((o, route) for o, t, route in choice if t == period) for period in self.periods]
            if fixed < math.inf and all(map(self.allowed, self.periods, lots)):
                for cells, moved in layouts:
                    plans, totals = zip(*map(self.period_cost, self.periods, cells, lots), strict=True)
                    yield fixed + moved + sum(plans), fixed + moved + sum(totals)

    def relocation(self, layouts):
        return sum(
            2 * self.value("machine", machine, period, "relocation_cost")
            for period, (before, after) in enumerate(pairwise(layouts), 2)
            for machine, a, b in zip(self.machines, before, after, strict=True)
            if a is not b
        )

    def carrying(self, order, made):
        def rate(period, column):
            return (find(self.data.demand, part=order.part, market=order.market, period=period) or order)[
                column
            ]

        early, owed = range(made, order.period), range(order.period, made)
        return sum(rate(t, "holding_cost") for t in early) + sum(rate(t, "backorder_cost") for t in owed)

    def vehicles(self, order, period):
        return [
            row for row in self.data.transport if row.market == order.market and row.period in (None, period)
        ]

    def allowed(self, period, lots):
        for machine in self.machines:
            works = [o.demand * row.time for o, route in lots for row in route if row.machine == machine]
            if sum(works) > self.value("machine", machine, period, "capacity"):
                return False
            if len(works) > self.data.settings.max_operations_per_machine:
                return False
        return all(self.vehicles(order, period) for order, _ in lots)

    def _material_cost(self, made):
        """A linear program in purchases and stocks, for each row of bom."""
        total = 0.0
        for use in self.data.bom:
            lead = find(self.data.materials, material=use.material).lead_time
            costs = [
                self.value("material", use.material, t, c)
                for c in ("price", "holding_cost")
                for t in self.periods
            ]
            balance = [
                [s == t - lead for s in self.periods] + [(s == t - 1) - (s == t) for s in self.periods]
                for t in self.periods
            ]
            needs = [
                use.quantity
                * sum(
                    o.demand for o, s in zip(self.orders, made, strict=True) if (s, o.part) == (t, use.part)
                )
                - use.initial_stock * (t == 1)
                for t in self.periods
            ]
            found = linprog(costs, A_eq=balance, b_eq=needs)
            total += found.fun if found.success else math.inf
        return total

    def _period_cost(self, period, cells, lots):
        cell, rates = dict(zip(self.machines, cells, strict=True)), find(self.data.periods, period=period)
        moves, lags = 0.0, []
        for order, route in lots:
            part, lags = find(self.data.parts, part=order.part), [*lags, [0.0]]
            for a, b in pairwise(row.machine for row in route):
                kind = "intracell" if cell[a] is cell[b] else "intercell"
                lags[-1].append(0.0 if a == b else part[f"{kind}_time"])
                moves += order.demand * lags[-1][-1] * rates[f"{kind}_cost_rate"]
        cheapest = sum(min(v.cost for v in self.vehicles(order, period)) for order, _ in lots)
        return moves + cheapest, moves + self.delivery(period, lots, tuple(map(tuple, lags)))

    @cache  # noqa: B019
    def delivery(self, period, lots, lags):
        """Over every interleaving of the lots' steps, and every vehicle."""
        best = math.inf
        for turns in set(permutations([n for n, (_, route) in enumerate(lots) for _ in route])):
            free, ends, done = dict.fromkeys(self.machines, 0.0), [0.0] * len(lots), [0] * len(lots)
            for n in turns:
                row = lots[n][1][done[n]]
                start = max(free[row.machine], ends[n] + lags[n][done[n]])
                free[row.machine] = ends[n] = start + lots[n][0].demand * row.time
                done[n] += 1
            costs = (
                min(
                    v.cost + (o.period == period) * o.tardiness_cost * max(0, end + v.time - o.due)
                    for v in self.vehicles(o, period)
                )
                for (o, _), end in zip(lots, ends, strict=True)
            )
            best = min(best, sum(costs))
        return best
