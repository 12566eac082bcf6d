"""What the values of a column look like, which decides the roles that it can have."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable
from functools import cached_property
from typing import Any

from robustcell.exports.kinds import Sort
from robustcell.exports.words import tokens, wording
from robustcell.files.dates import ORDERS, moment_of, time_of_day
from robustcell.files.durations import hours_of
from robustcell.files.numbers import rough_number
from robustcell.files.sheet import as_text, folded, is_date

MOST_FLAG_VALUES = 12
_TRIED = 150  # distinct values on which a column is judged
YES = {*"1xyjot是", "yes", "true", "ja", "wahr", "oui", "vrai", "si", "sí", "sim", "tak"}
NO = {"n", "no", "false", "0", "nein", "falsch", "non", "faux", "nao", "não", "nee", "nie", "f", "否", ""}
_WITH_UNIT = re.compile(r"(\d[\d.,' ]*?)(?:(-)| [^\W\d]{1,6}\.?)")
_BADGE = re.compile(r"(?i)(id|emp|empl|employee|op|operator|user|usr|pers|ma|worker|badge)[\W_]*\d+")
_FULL_NAME = re.compile(r"[^\W\d_a-z][^\W\d_A-Z]*[.,]? [^\W\d_a-z][^\W\d_A-Z]*\.?")
_MACHINE_WORDS = re.compile(
    r"(?i)mach|masch|m[aá]quin|macch|cnc|lathe|turn|mill|drill|grind|saw|press|weld|laser|oven|furnace|paint"
    r"|assembl|inspect|pack|bench|cent|cell|line|dreh|fr[aä]s|bohr|schleif|säge|torno|tour"
)


class Profile:
    def __init__(self, cells: list[Any]) -> None:
        self.cells = cells
        self.counts = Counter(cell for cell in cells if cell is not None)

    def share(self, test: Callable[[Any], Any]) -> float:
        """The share of the filled cells that pass a test."""
        tried = self.counts.most_common(_TRIED)
        return sum(count for cell, count in tried if test(cell)) / max(1, sum(count for _, count in tried))

    @cached_property
    def ids(self) -> set[str]:
        return {as_text(cell).lstrip("0") for cell in self.counts}

    @cached_property
    def numbers(self) -> float:
        return self.share(lambda cell: rough_number(bare_number(cell)) is not None and hours_of(cell) is None)

    @cached_property
    def fractions(self) -> float:
        return self.share(lambda cell: (rough_number(cell) or 0) % 1)

    @cached_property
    def durations(self) -> float:
        """The share that shows its own unit, as 1:30 does."""
        return self.share(lambda cell: hours_of(cell) is not None)

    @cached_property
    def dates(self) -> float:
        return self.share(lambda cell: any(moment_of(cell, order) for order in ORDERS))

    @cached_property
    def written_dates(self) -> bool:
        """Dates that no one would take for numbers."""
        return self.dates > 0.5 and self.numbers < 0.5

    @cached_property
    def is_yes_or_no(self) -> bool:
        return all(folded(as_text(cell)) in YES | NO for cell in self.counts)

    def has_digits(self, least: int) -> bool:
        return self.share(lambda cell: sum(map(str.isdecimal, as_text(cell))) >= least) > 0.5

    @property
    def are_positions(self) -> bool:
        return all(re.fullmatch(r"\d{1,2}0", id) for id in self.ids)

    @cached_property
    def holds_people(self) -> bool:
        """Badge numbers, or first and last names."""
        named = self.share(
            lambda cell: _BADGE.fullmatch(as_text(cell)) or _FULL_NAME.fullmatch(as_text(cell))
        )
        return named > 0.7 and self.machines < 0.15

    @cached_property
    def machines(self) -> float:
        return self.share(lambda cell: _MACHINE_WORDS.search(as_text(cell)))

    def suits(self, sort: Sort) -> bool:
        """A few bad cells do not change what a column is: their rows are named later."""
        if not self.counts:
            return sort in ("amount", "date")
        if sort in ("id", "step"):
            return (
                self.share(is_date) < 0.5
                and self.share(lambda cell: ":" in str(cell) and hours_of(cell)) < 0.5
            )
        if sort in ("amount", "share"):
            return self.numbers >= 0.5
        if sort == "duration":
            return self.numbers + self.durations >= 0.5
        if sort == "date":
            return self.dates >= 0.5
        if sort == "clock":
            return self.dates >= 0.5 or self.share(lambda cell: time_of_day(cell) is not None) >= 0.5
        return self.is_yes_or_no if sort == "flag" else True


def bare_number(cell: Any) -> Any:
    """A cell without a unit after its number, as in `12 pcs`, and with a trailing minus put first."""
    parts = _WITH_UNIT.fullmatch(cell) if type(cell) is str else None
    return (parts[2] or "") + parts[1] if parts else cell


def says_setup(cell: Any) -> bool:
    return any(wording(word).may_say("setup") and len(word) > 3 for word in tokens(as_text(cell))) or bool(
        re.search(r"(?i)set[ -]?up|r(ü|ue)st|段取|换模|调机", as_text(cell))
    )


def setup_values(values: list[Any], is_headed_setup: bool) -> list[str]:
    """Which of a column's values mark a set-up."""
    texts = [as_text(value) for value in values]
    if is_headed_setup and all(folded(text) in YES | NO for text in texts):
        return [text for text in texts if folded(text) in YES]
    if worded := [text for text in texts if says_setup(text)]:
        return worded
    # S is for set-up, and R for Rüsten or réglage. With no S, R may as well be for run, unless F, P or B is.
    codes = {text.upper(): text for text in texts}
    if len(codes) > MOST_FLAG_VALUES:
        return []
    if short := [codes[code] for code in ("S", "SU", "SET") if code in codes]:
        return short
    return [codes["R"]] if "R" in codes and codes.keys() & {"F", "P", "B"} else []
