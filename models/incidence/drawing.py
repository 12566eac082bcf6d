"""The block-diagonal matrix as text, and a word on its bottlenecks, from a result's tables."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from itertools import zip_longest

from robustcell.models.core.design import Records

WIDEST = 110  # characters
TALLEST = 70  # machines
LONGEST_NAME = 12
MOST_CELLS = 25  # in the summary of a larger matrix
MOST_NAMED = 3

Groups = dict[str, list[str]]


def remarks(tables: Mapping[str, Records]) -> Iterator[str]:
    if not (tables.get("loads") and tables.get("families")):
        return
    cells = dict.fromkeys(row["cell"] for row in (*tables["loads"], *tables["families"]))
    machines, parts = _groups(tables["loads"], "machine", cells), _groups(tables["families"], "part", cells)
    ones = {(row["machine"], row["part"]) for row in tables["steps"]}
    yield _matrix(machines, parts, ones) or _summary(machines, parts, ones)
    yield from _bottlenecks(tables.get("bottlenecks", []))


def _groups(rows: Records, kind: str, cells: Mapping[str, None]) -> Groups:
    groups = defaultdict(list)
    for row in rows:
        groups[row["cell"]].append(row[kind])
    return {cell: groups[cell] for cell in cells if cell in groups}


def _short(name: str) -> str:
    name = "".join(letter if letter.isprintable() else " " for letter in name)
    return name if len(name) <= LONGEST_NAME else f"{name[:5]}~{name[-6:]}"


def _matrix(machines: Groups, parts: Groups, ones: set[tuple[str, str]]) -> str | None:
    """One sign for each entry, with the parts' names written downwards. None if it would not fit."""
    labels = {m: f"{_short(cell)} {_short(m)}" for cell, names in machines.items() for m in names}
    margin, columns = max(map(len, labels.values())), sum(map(len, parts.values()))
    room = WIDEST - margin - 1 - len(parts)
    if len(labels) > TALLEST or columns > room:
        return None
    gap = " " if 2 * columns + len(parts) <= room else ""

    def line(label: str, signs: Mapping[str, str]) -> str:
        blocks = (gap.join(signs[part] for part in family) for family in parts.values())
        return f"{label:<{margin}} {f'{gap}|{gap}'.join(blocks)}".rstrip()

    names = {part: cell for cell, family in parts.items() for part in family}
    lines = ["Matrix (1 visit in a cell, . void, x exceptional element; part names read downwards)"]
    for letters in zip_longest(*map(_short, names), fillvalue=" "):
        lines.append(line("", dict(zip(names, letters, strict=True))))
    for cell, group in machines.items():
        for machine in group:
            signs = {p: (".1" if home == cell else " x")[(machine, p) in ones] for p, home in names.items()}
            lines.append(line(labels[machine], signs))
    return "\n".join([*lines, ""])


def _summary(machines: Groups, parts: Groups, ones: set[tuple[str, str]]) -> str:
    """One figure for each block, for the largest cells."""
    cell_of = {name: cell for cell, names in machines.items() for name in names}
    family_of = {name: cell for cell, names in parts.items() for name in names}
    counts = Counter((cell_of[machine], family_of[part]) for machine, part in ones)
    area = {cell: len(machines[cell]) * len(parts[cell]) for cell in machines if cell in parts}
    largest = set(sorted(area, key=area.__getitem__, reverse=True)[:MOST_CELLS])
    shown = [cell for cell in area if cell in largest]
    width = max([3, *map(len, shown)])

    def share(row: str, column: str) -> str:
        found = counts[row, column]
        return str(max(1, round(100 * found / len(machines[row]) / len(parts[column])))) if found else "."

    lines = [
        "Matrix by blocks (% of entries that are visits; rows are cells' machines, columns their parts)",
        f"{'':<{width}} {'size':>9} " + " ".join(f"{cell:>{width}}" for cell in shown),
    ]
    for row in shown:
        size = f"{len(machines[row])} x {len(parts[row])}"
        lines.append(f"{row:<{width}} {size:>9} " + " ".join(f"{share(row, c):>{width}}" for c in shown))
    if others := len({*machines, *parts}) - len(shown):
        lines.append(f"and {others} smaller or residual cells")
    return "\n".join([*lines, ""])


def _bottlenecks(rows: Records) -> Iterator[str]:
    if not rows:
        yield "There is no bottleneck machine: every part stays in its cell."
    for row in rows[:MOST_NAMED]:
        traffic = f", save {row['moves_saved']:,.6g} moves" if "moves_saved" in row else ""
        removed = f"{row['removes']} of its {row['exceptions']} exceptions"
        if row["removes"] == row["exceptions"] == 1:
            removed = "its one exception"
        yield (
            f"Bottleneck {row['machine']}: a copy in {row['copy_in']} would remove {removed}{traffic} "
            f"and change efficacy by {row['efficacy_gain']:+.4f}."
        )
