"""A plan's flows as lots that each take one path through the plant: a path decomposition."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator

from robustcell.models.core.design import Design, Key, Records
from robustcell.models.factory.site import Site

NEGLIGIBLE = 1e-6  # of the units that start a route

Station = tuple[str, str]  # machine and cell


def lots_of(site: Site, design: Design) -> Iterator[Records]:
    """Each lot's steps in order, with the units that start it."""
    entering: defaultdict[Key, dict[Station, float]] = defaultdict(dict)
    for (part, route, step, machine, cell), units in design.get("flows", {}).items():
        entering[part, route, step][machine, cell] = units
    transfers = defaultdict[Key, float](float, design.get("transfers", {}))
    numbers: Counter[str] = Counter()
    for part, routes in site.routes.items():
        for route, steps in routes.items():
            keys = [(part, route, step[0].step) for step in steps]
            for path, units in _paths(site, keys, entering, transfers):
                numbers[part] += 1
                lot = {"part": part, "route": route, "lot": numbers[part]}
                yield [
                    lot | {"step": key[2], "machine": machine, "cell": cell, "units": units}
                    for key, (machine, cell) in zip(keys, path, strict=True)
                ]


def _paths(
    site: Site, steps: list[Key], entering: dict[Key, dict[Station, float]], transfers: dict[Key, float]
) -> Iterator[tuple[list[Station], float]]:
    """Take the widest path out of what is left, until nothing is. Each uses up a flow or a transfer."""
    least = NEGLIGIBLE * sum(entering[steps[0]].values())
    while True:
        path: list[Station] = []
        taken: list[tuple[dict[Key, float], Key, float]] = []  # from where, and for each unit that starts
        share = 1.0
        for before, step in zip([None, *steps], steps, strict=False):
            left = {station: units for station, units in entering[step].items() if units > least * share}
            if not left:
                return
            cell = path[-1][1] if path else None
            sent = {end: transfers[*before, cell, end] for _, end in left if end != cell} if before else {}
            ways = {s: units for s, units in left.items() if sent.get(s[1], 0) > least * share}
            ways = ways or {s: units for s, units in left.items() if s[1] == cell} or left
            path.append(station := max(ways, key=ways.__getitem__))
            taken.append((entering[step], station, share))
            if before and sent.get(station[1], 0) > least * share:
                taken.append((transfers, (*before, cell, station[1]), share))
            share *= 1 - site.operations[*step, station[0]].scrap_rate
        units = min(amounts[key] / each for amounts, key, each in taken)
        for amounts, key, each in taken:
            amounts[key] -= units * each
        yield path, units
