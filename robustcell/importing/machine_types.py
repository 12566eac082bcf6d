"""Proposing machine types: machines that stand in for each other, by name and by the work that they share."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field

import pandas as pd

from robustcell.exports.words import wording
from robustcell.files.sheet import folded

SHARED_WORK = 0.6  # a machine joins a type that also does this share of its work
FEW_VISITS = 5  # fewer say little of what a machine does
FEW_PARTS = 3  # machines with unlike names must share this many
IN_SERIES = 0.7  # machines that meet in this share of the orders are two steps, whatever their names
_NUMBER = re.compile(r"(?<![^\W_])[^\W\d_]{0,2}\d\w*|\d+$|(?<=[ _-])[A-Z]$|\([^()]*\)$")


def stem(name: str) -> str:
    """A name without numbers and words such as `machine`: `Machine 4 - Turning` is `Turning`."""
    kept = []
    for piece in re.split(r"\s*[-–:]\s+|\s+[-–]\s*", name):
        words = _NUMBER.sub(" ", piece).replace("_", " ").split()
        if any(folded(word) and not _is_general(word) for word in words):
            kept.append(" ".join(word for word in words if not wording(word).says("id")).strip("-#. "))
    return " ".join(kept)


def _is_general(word: str) -> bool:
    said = wording(word)
    general = ("machine", "resource", "location", "cell", "line", "id", "work", "step", "type", "group")
    return (
        (len(folded(word)) < 3 and word.isascii())
        or folded(word) in ("center", "centre")
        or (not said.unknown and said.may_say(*general))
    )


@dataclass
class _Machine:
    """A machine, or the machines of a type so far."""

    names: list[str]
    work: Counter[tuple[str, str]] = field(default_factory=Counter)  # visits, by part and task
    jobs: set[int] = field(default_factory=set)  # the orders or routes that come by

    @property
    def tasks(self) -> Counter[str]:
        tasks: Counter[str] = Counter()
        for (_, task), visits in self.work.items():
            tasks[task] += visits
        return tasks


def proposed_types(
    visits: pd.DataFrame, idle: Iterable[str], worded: bool, taken: Collection[str]
) -> dict[str, list[str]]:
    """The machines of each type. No type gets a name that is `taken`.

    `visits` has `job`, `part`, `machine` and `task`: what is done there. With `worded`, tasks are in words,
    and so mean the same for every part.
    """
    machines: defaultdict[str, _Machine] = defaultdict(lambda: _Machine([]))
    tally = visits.groupby(["machine", "part", "task"], sort=False).size().reset_index()
    for name, part, task, count in tally.itertuples(index=False):
        machines[name].work[part, task] = count
    for name, jobs in visits.groupby("machine", sort=False)["job"]:
        machines[str(name)].jobs = set(jobs.tolist())
    for name in [*machines, *idle]:
        machines[name].names = [name]
    types: list[_Machine] = []
    for machine in sorted(machines.values(), key=lambda each: -each.work.total()):
        likeness = [_likeness(machine, each, worded) for each in types]
        if max(likeness, default=0) > 0:
            home = types[likeness.index(max(likeness))]
            home.names, home.work, home.jobs = (
                home.names + machine.names,
                home.work + machine.work,
                home.jobs | machine.jobs,
            )
        else:
            types.append(machine)
    used = {*taken, *(each.names[0] for each in types if len(each.names) == 1)}
    named = {}
    for each in types:
        name = (
            each.names[0]
            if len(each.names) == 1
            else next(n for n in _names(each, worded) if n and n not in used)
        )
        named[name] = sorted(each.names, key=natural)
        used.add(name)
    return named


def natural(name: str) -> list[tuple[int, str]]:
    """A key that puts M2 before M10."""
    return [(len(piece) * piece.isdecimal(), piece) for piece in re.split(r"(\d+)", name)]


def _likeness(machine: _Machine, kind: _Machine, worded: bool) -> float:
    """Above 0 if the machine can be taken to be of this type."""
    shared = machine.work & kind.work
    share = shared.total() / max(1, machine.work.total())
    own, theirs = folded(stem(machine.names[0])), folded(stem(kind.names[0]))
    has_evidence = machine.work.total() >= FEW_VISITS
    if own and own == theirs:
        in_series = len(machine.jobs & kind.jobs) >= IN_SERIES * len(machine.jobs) > 0 and share < 0.2
        other_tasks = worded and has_evidence and not _main_task(machine) & _main_task(kind)
        return 0.0 if other_tasks or (in_series and not worded) else 0.5 + share
    if worded:
        return share if share >= SHARED_WORK / 2 and _main_task(machine) & _main_task(kind) else 0.0
    returned = sum(kind.work[key] for key in shared) / max(1, kind.work.total())
    parts = len({part for part, _ in shared})
    enough = parts >= FEW_PARTS or (not own and not theirs and parts > 1)
    return share if enough and share >= SHARED_WORK and returned >= SHARED_WORK else 0.0


def _main_task(machine: _Machine) -> set[str]:
    return {folded(task) for task, _ in machine.tasks.most_common(1)}


def _names(kind: _Machine, worded: bool) -> Iterable[str]:
    """The stem that most of them share, or else their task, or else their names."""
    stems = Counter(map(stem, kind.names)).most_common(1)
    yield from (name for name, count in stems if 2 * count > len(kind.names))
    yield from (task for task, _ in kind.tasks.most_common(1) if worded)
    names = sorted(kind.names, key=natural)
    yield " + ".join(names) if len(names) < 4 else f"{names[0]} + {len(names) - 1} more"
    yield from (f"{names[0]} + others ({n})" for n in range(2, 10**6))
