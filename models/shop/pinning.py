"""What pins say of single entries of a design, which is as much of them as the search follows."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence

from robustcell.models.core.design import Key
from robustcell.models.core.pins import Pin


def limits(pins: Iterable[Pin], decision: str, keys: Sequence[Key]) -> tuple[list[float], list[float]]:
    """The least and the most that each entry can be."""
    least, most = [0.0] * len(keys), [math.inf] * len(keys)
    positions = {key: position for position, key in enumerate(keys)}
    groups = [(pin, pin.among(positions)) for pin in pins if pin.decision == decision]
    for pin, members in groups:
        if len(members) == 1:
            least[members[0]] = max(least[members[0]], pin.least)
    for pin, members in groups:
        room = max(0.0, pin.most - sum(least[member] for member in members))
        for member in members:
            most[member] = min(most[member], least[member] + room)
    return least, most


def barred_places(pins: Sequence[Pin], keys: Sequence[Key], steps: Sequence[int]) -> list[bool]:
    """The assignments that are forbidden, or that lie outside all that a pin leaves to their step."""
    barred = [most < 1 for most in limits(pins, "assignments", keys)[1]]
    positions, places = {key: position for position, key in enumerate(keys)}, defaultdict(set)
    for position, step in enumerate(steps):
        places[step].add(position)
    for pin in pins:
        members = set(pin.among(positions)) if pin.decision == "assignments" else set()
        concerned = {steps[member] for member in members}
        if pin.least >= len(concerned):
            for position in set().union(*(places[step] for step in concerned)) - members:
                barred[position] = True
    return barred
