"""Tables that have the shape of a matrix or a routing, and are something else."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence

from robustcell.models.incidence.checks import listed
from robustcell.uncertainty.errors import InputError

ROW_FOR_EACH_STEP = "a row for each step, under the headings part, step and machine"
_PROPERTY = re.compile(
    r"num(ber)?(?![a-z])|num(of|avail)|numberof|^n(o|r|b)$|count$|copies|avail|qty|quantit|capacit|cost|price|hours"
    r"|shift|owned|installed|active|status|family|group|^cell$|^type$|area|batch|lotsize|time|rate$|operators"
)
_FROM_TO = re.compile(r"from(machine|cell)?(to(machine|cell)?)?|origin|source")
_TO = re.compile(r"to(machine|cell)?|destination|target")
_FRACTION = re.compile(r"\d*[.,]\d*[1-9]\d*")
_SURELY_A_TIME = re.compile(r"0?[.,]\d+|\d+:\d\d(:\d\d)?|\d+([.,]\d+)? ?(s|secs?|mins?|minutes|h|hrs?|hours)")


def _word(heading: str) -> str:
    return re.sub(r"\(.*\)|[\W_]+", "", heading.casefold())


def are_properties(headings: Collection[str]) -> bool:
    """Whether columns say something of each machine or part, such as how many there are."""
    return 2 * sum(bool(_PROPERTY.search(_word(name))) for name in headings) > len(headings)


def refuse_from_to(rows: Collection[str], columns: Collection[str], only_marks: bool) -> None:
    """Machines and parts that are both numbered 1, 2, 3 may well make a square matrix."""
    shared = (set(rows) & set(columns)) - {""}
    numbered = only_marks and all(name.isdecimal() for name in shared)
    if len(shared) > 1 and 2 * len(shared) > max(len(rows), len(columns)) and not numbered:
        raise _from_to("The same names head its rows and its columns")


def from_and_to(header: Sequence[str]) -> tuple[int, int] | None:
    """The positions of the columns `from` and `to`."""
    starts, ends = (
        [k for k, name in enumerate(header) if end.fullmatch(_word(name))] for end in (_FROM_TO, _TO)
    )
    return (starts[0], ends[0]) if starts and ends else None


def refuse_from_to_list(header: Sequence[str]) -> None:
    if from_and_to(header):
        raise _from_to("Its rows lead from one place to another")


def _from_to(why: str) -> InputError:
    return InputError(
        f"{why}, so it is a from-to chart or a table of distances, and names no part. Distances alone give "
        "no cells. If it is traffic, write traffic in its corner, with the same machines down and across "
        f"and a number for each flow. Or give the routings, with {ROW_FOR_EACH_STEP}."
    )


def refuse_times(machines: Collection[str], headed: bool) -> None:
    """`headed` says that the file itself calls them machines, so that 1.2 and 1.3 may be their numbers."""
    sure = [name for name in machines if _SURELY_A_TIME.fullmatch(name.casefold())]
    likely = [name for name in machines if name in sure or _FRACTION.fullmatch(name)]
    numbers = [name for name in machines if name in likely or name.isdecimal()]
    if (sure if headed else likely) and 2 * len(numbers) > len(machines):
        raise InputError(
            f"Its machines would be named {listed(likely)}, which look like times. Give the table that names "
            "each part's machines; a table of times belongs beside it in a full case. If these are names, "
            "put a letter before each."
        )
