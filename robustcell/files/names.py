"""Matching the names that people give to columns, tables and settings with the declared ones."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Mapping
from difflib import get_close_matches
from typing import Any

from robustcell.files.columns import ENDS
from robustcell.files.sheet import folded
from robustcell.models import Table

KEEP_AS_NOTE = "If it is a note of your own, start its name with #."
_UNIT = re.compile(r"\s*[(\[][^()\[\]]*[)\]]$")
_NOTE = re.compile(r"^#|(^|[\W_])(notes?|comments?|remarks?|description|readme)\d*($|[\W_])", re.IGNORECASE)
_OTHER_ENDS = {"_low": ("low", "lo", "min", "lower", "lb"), "_high": ("high", "hi", "max", "upper", "ub")}

Names = Mapping[str, str]
"""Declared names under their folded forms."""


def by_fold(names: Iterable[str]) -> dict[str, str]:
    return {folded(name): name for name in names}


def column_names(table: Table) -> dict[str, str]:
    uncertain = [column.name + end for column in table.columns if column.adverse for end in ENDS]
    return by_fold([*uncertain, *(column.name for column in table.columns)])


def is_note(name: Any) -> bool:
    return bool(_NOTE.search(str(name)))


def matched(cells: Iterable[Any], names: Names) -> dict[int, str]:
    """The declared name of each cell that has one, by position. A unit may follow it: `time (min)`."""
    texts = {k: cell for k, cell in enumerate(cells) if type(cell) is str and len(cell) < 100}
    texts = {k: text for k, text in texts.items() if not text.startswith("#")}
    found = {k: names[fold] for k, text in texts.items() if (fold := folded(text)) in names}
    free = {fold: name for fold, name in names.items() if name not in found.values()}
    bare = {k: folded(_UNIT.sub("", text)) for k, text in texts.items() if k not in found}
    return dict(sorted((found | {k: free[fold] for k, fold in bare.items() if fold in free}).items()))


def has_unit(cell: str, name: str) -> bool:
    return folded(cell) != folded(name)


def misspelt(cell: Any, names: Names, present: Collection[str], cutoff: float = 0.78) -> str | None:
    """The absent name that a cell was most likely meant to be."""
    if is_note(cell):
        return None
    word = folded(_UNIT.sub("", str(cell)[:100]))
    near = [names[fold] for fold in get_close_matches(word, names, n=1, cutoff=cutoff)]
    for fold, name in names.items():
        for end, others in _OTHER_ENDS.items():
            if folded(name + end) in names and any(word in (fold + x, x + fold) for x in others):
                near = [name + end]
    # The same letters in another order, which is a large share of a short name.
    near = near or [name for fold, name in names.items() if sorted(fold) == sorted(word)]
    return near[0] if near and near[0] not in present else None
