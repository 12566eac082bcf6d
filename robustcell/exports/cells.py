"""The cells of a role's column as values: ids as text, lengths of time in hours, moments and numbers."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from robustcell.exports.columns import Coded
from robustcell.exports.kinds import Role
from robustcell.exports.profiles import YES, Profile, bare_number, setup_values
from robustcell.exports.recipe import FileRecipe
from robustcell.exports.recognition import Reading
from robustcell.exports.screening import Screen
from robustcell.exports.units import GUESSED, Unit
from robustcell.exports.words import wording
from robustcell.files.dates import DAY_FIRST, moment_of, order_shown, time_of_day
from robustcell.files.durations import HOURS_IN, hours_of, unit_named
from robustcell.files.findings import quoted
from robustcell.files.limits import LARGEST_NUMBER, LONGEST_ID
from robustcell.files.numbers import marks_shown, value_of
from robustcell.files.sheet import Damaged, as_text, folded, is_date
from robustcell.uncertainty.errors import InputError
from robustcell.uncertainty.lp.matrix import Floats
from robustcell.uncertainty.values import Uncertain

# Bare numbers are taken as minutes if their median is above the first limit, and as seconds above the second.
UNIT_LIMITS = {
    "hours": (16, 1440),
    "time": (1.5, 150),
    "setup": (4, 480),
    "changeover_time": (8, 960),
    "capacity": (9000, 200_000),
}
_NOTHING = (None, "-", "–", "—")
_NO_DATE = re.compile(r"[0./ :-]+|.*(1899|1900|1753|0001).*")  # how databases write a date that is not set
_BAD = -math.inf  # stands for a cell that cannot be read


class _AmbiguousError(InputError):
    """A doubt about the whole file, for which no single row is to blame."""


class CellReader:
    """It puts each guess in the `recipe`, and a sentence on it in the screen's notes."""

    def __init__(
        self,
        reading: Reading,
        coded: Mapping[str, Coded],
        recipe: FileRecipe,
        screen: Screen,
        others: list[Reading],
    ) -> None:
        self.export, self.kind, self.headings = reading.export, reading.kind, reading.columns
        self.coded, self.recipe, self.screen, self.others = coded, recipe, screen, others

    def values(self, role: Role) -> NDArray[Any]:
        coded, heading = self.coded[role.name], self.headings[role.name]
        if role.sort in ("id", "step"):
            self.screen.refuse_cells(coded.mapped(_is_no_id, bool), heading, coded, "name or id")
        if role.sort in ("id", "step", "text"):
            return coded.mapped(lambda cell: as_text(cell) or None, object)
        if role.sort == "flag":
            return coded.mapped(lambda cell: folded(as_text(cell)) in YES, bool)
        if role.sort == "setup" and self._marks_setups():
            return coded.among(self.recipe.setup_values or [])
        if role.sort in ("date", "clock"):
            values, wanted = coded.mapped(partial(_moment, role.sort, self._order_of_dates), float), "date"
        elif role.sort in ("duration", "setup"):
            values, wanted = self._hours(role.name), "length of time"
        else:
            values, wanted = coded.mapped(self._number, float), "number"
        if role.sort == "share" and self._is_in_percent(role.name, values):
            values = values / 100
        self.screen.refuse_cells(values == _BAD, heading, coded, wanted)
        return np.where(values == _BAD, np.nan, values)

    def _cells(self, *sorts: str) -> list[Any]:
        roles = (role.name for role in self.kind.roles if role.sort in sorts and role.name in self.coded)
        return [cell for role in roles for cell in self.coded[role].cells]

    def _elsewhere(self) -> list[Profile]:
        """The columns of all the files that were saved like this one."""
        alike = (each.export for each in self.others if each.export.delimiter == self.export.delimiter)
        return [profile for export in alike for profile in export.profiles.values()]

    def _number(self, cell: Any) -> float:
        if cell in _NOTHING:
            return math.nan
        try:
            value = value_of(bare_number(cell), self._decimal_mark) if type(cell) is str else cell
        except _AmbiguousError:
            raise
        except InputError:
            return _BAD
        value = value.defuzzify() if isinstance(value, Uncertain) else value
        return float(value) if type(value) in (int, float) and abs(value) < LARGEST_NUMBER else _BAD

    def _decimal_mark(self, digits: str) -> str:
        """For a number such as 1,234: as the file's other numbers have it, or else the other files'."""
        if self.recipe.decimal_mark:
            return self.recipe.decimal_mark
        numeric = (cell for each in self._elsewhere() if each.numbers > 0.9 for cell in each.counts)
        shown = marks_shown(self._cells("amount", "share", "duration", "setup")) or marks_shown(numeric)
        if not shown and digits[-4] == "." and self.export.delimiter != ";":
            shown = {".": digits}
        if len(shown) != 1:
            raise _AmbiguousError(
                f"{self.export.origin}: '{digits}' is ambiguous, since the other numbers do not show whether "
                f"'{digits[-4]}' marks decimals or thousands. Add --decimal-mark . or --decimal-mark ,"
            )
        [(mark, cell)] = shown.items()
        if mark != digits[-4]:
            self.screen.note(f"{digits} is read as thousands, since {quoted(cell)} shows the decimal mark.")
        self.recipe.decimal_mark = mark
        return mark

    def _is_in_percent(self, role: str, values: Floats) -> bool:
        heading = self.headings[role]
        is_bare = not any("%" in as_text(cell) for cell in self.coded[role].cells)
        in_percent = is_bare and (wording(heading).may_say("share") or bool((values >= 1).any()))
        if in_percent:
            self.screen.note(f"{quoted(heading)} is taken to be in per cent.")
        return in_percent

    @cached_property
    def _order_of_dates(self) -> str:
        if self.recipe.dates:
            return self.recipe.dates
        shown, either = order_shown(self._cells("date", "clock"))
        if either and not shown:
            dates = (cell for each in self._elsewhere() if each.written_dates for cell in each.counts)
            shown = order_shown(cell for cell in dates if "." not in str(cell))[0]
            for order, cell in shown.items() if len(shown) == 1 else ():
                self.screen.note(f"dates are read {order}, as {quoted(cell)} in another file is.")
        if either and len(shown) != 1:
            cause = f"there are both {' and '.join(shown.values())}" if shown else "no date shows which"
            raise InputError(
                f"{self.export.origin}: the date {quoted(either)} may have the day or the month first, and "
                f"{cause}. Add --dates day-first or --dates month-first."
            )
        self.recipe.dates = next(iter(shown)) if len(shown) == 1 else None
        return self.recipe.dates or DAY_FIRST

    def _marks_setups(self) -> bool:
        """Whether the column of the role `setup` holds a flag, and not hours."""
        if self.recipe.setup_values is None:
            said, profile = wording(self.headings["setup"]), self.export.profiles[self.headings["setup"]]
            filled = list(dict.fromkeys(cell for cell in self.coded["setup"].cells if cell is not None))
            has_unit = said.may_say("setup") and said.may_say("hours", "minutes", "time", "duration")
            if profile.suits("duration") and (has_unit or any(as_text(c) not in ("0", "1") for c in filled)):
                return False
            self.recipe.setup_values = setup_values(filled, said.may_say("setup") or profile.is_yes_or_no)
        return True

    def _hours(self, role: str) -> Floats:
        coded, given = self.coded[role], self.recipe.units.get(role, "")
        shown = coded.mapped(lambda cell: math.nan if (hours := hours_of(cell)) is None else hours, float)
        bare = coded.mapped(lambda cell: self._number(cell) if hours_of(cell) is None else math.nan, float)
        if given and not str(Unit.of(given)):
            raise InputError(f"{quoted(given)} is no unit of {role}. Give hours, minutes or seconds.")
        unit, factor = Unit.of(given) | Unit.of(self.headings[role]), np.ones(1)
        if not unit.time and "unit" in self.coded:
            factor = self.coded["unit"].mapped(lambda cell: HOURS_IN.get(unit_named(cell) or "", 1.0), float)
        elif not unit.time and (bare > 0).any():
            unit |= self._guessed_unit(role, bare[bare > 0])
            self.recipe.units[role] = f"{unit}, {GUESSED}"
        if unit.time == Unit.RATE:
            bare = np.divide(1, bare, out=bare, where=bare > 0)
        if unit.per and role not in self.recipe.units:
            self.recipe.units[role] = str(unit)
        return np.where(np.isnan(shown), bare * factor * HOURS_IN.get(unit.time or "", 1.0), shown)

    def _guessed_unit(self, role: str, amounts: Floats) -> Unit:
        usual, (minutes_from, seconds_from) = float(np.median(amounts)), UNIT_LIMITS[role]
        if role == "hours" and len(np.unique(amounts)) > 30 and (amounts % 1 == 0).all():
            minutes_from /= 2  # hours are seldom all whole
        unit = "seconds" if usual > seconds_from else "minutes" if usual > minutes_from else "hours"
        reason = f"a usual value is {usual:g}"
        if role == "setup":
            main = "hours" if self.kind.name == "bookings" else "time"
            theirs = (Unit.of(self.recipe.units.get(main, "")) | Unit.of(self.headings.get(main, ""))).time
            if theirs and (main == "hours" or theirs == "minutes"):
                unit, reason = theirs, f"{quoted(self.headings[main])} is"
        heading, other = self.headings[role], "hours" if unit == "minutes" else "minutes"
        self.screen.note(
            f"{quoted(heading)} names no unit, and is taken as {unit}, since {reason}. If that is wrong, "
            "give "
            f'the unit, as in --map "{self.kind.name}.{role}={heading} ({other})".'
        )
        return Unit(unit)


def _moment(sort: str, order: str, cell: Any) -> float:
    """A time of day with no date is a moment below 1."""
    moment = moment_of(cell, order)
    if moment is None and sort == "clock":
        moment = time_of_day(cell)
    if moment is not None:
        return moment
    return math.nan if cell in _NOTHING or _NO_DATE.fullmatch(as_text(cell)) else _BAD


def _is_no_id(cell: Any) -> bool:
    return isinstance(cell, Damaged) or is_date(cell) or (type(cell) is str and len(cell) > LONGEST_ID)
