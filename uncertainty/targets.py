"""Targets: patterns such as `offers.price[*, S1]` that name several values at once."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass

ANY = "*"
_ID = re.compile(r"""\s*(?:'([^']*)'|"([^"]*)"|([^,]*?))\s*(?:,|$)""")


@dataclass(frozen=True)
class Target:
    """`family[ids]`. A `*` stands for any id, and so does each id that is left off the end."""

    family: str  # a Param, or a table and its column
    ids: tuple[str | None, ...] = ()  # None for any
    inside: str = ""  # all that the brackets hold, since a first id may have commas and no quotes

    @classmethod
    def parse(cls, text: str) -> Target:
        family, bracket, rest = text.strip().partition("[")
        if not bracket or not rest.endswith("]"):
            return cls(text.strip())
        inside = rest[:-1].strip()
        found = (each for each in _ID.finditer(inside) if each.group())
        ids = (None if each[3] == ANY else each[1] or each[2] or each[3] or "" for each in found)
        return cls(family.strip(), tuple(ids), inside)

    def matches(self, key: Sequence[object]) -> bool:
        if len(self.ids) > 1 and key and key[0] == self.inside:
            return True
        return len(self.ids) <= len(key) and all(map(_is, self.ids, key))


def _is(wanted: str | None, part: object) -> bool:
    if wanted is None or wanted == ("" if part is None else str(part)):
        return True
    return isinstance(part, float) and wanted == str(part).removesuffix(".0")
