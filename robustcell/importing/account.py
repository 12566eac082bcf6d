"""What an import made, and what it took each file and column for."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from robustcell.cases.case import Case
from robustcell.common.text import counted
from robustcell.reports.page import Listing, Page, Section
from robustcell.results.serialisation import Reportable, header


@dataclass(frozen=True)
class Account(Reportable):
    case: Case
    files: list[
        dict[str, Any]
    ]  # for each: its `file`, `kind`, `rows` read, rows `used`, and `columns` by role
    totals: dict[str, float]  # of the log
    periods: list[str]
    notes: list[str]

    def to_dict(self) -> dict[str, Any]:
        read = {"files": self.files, "log": self.totals, "periods": self.periods, "notes": self.notes}
        return (
            header("import")
            | {"name": self.case.name}
            | read
            | {"assumed": list(map(str, self.case.assumptions))}
        )

    def page(self) -> Page:
        files = [
            {name: file[name] for name in ("file", "kind", "rows")} | {"columns": _columns(file)}
            for file in self.files
        ]
        assumed = [{"what": each.what, "": each.why} for each in self.case.assumptions]
        listings = [
            Listing("read", files, brief=len(files)),
            Listing("notes", [{"": note} for note in self.notes], brief=len(self.notes)),
            Listing("assumed, and marked in yellow", assumed, brief=len(assumed)),
        ]
        return Page(
            f"{self.case.name}: a case from exports", self.summary(), sections=[Section("", [*listings])]
        )

    def summary(self) -> list[str]:
        return summary(self.case, self.totals, self.periods)

    def as_source(self) -> str:
        """For the case to keep, as where its data come from."""
        files = (
            f"- {file['file']}: {counted(file['rows'], 'row')} of {file['kind']}; {_columns(file)}."
            for file in self.files
        )
        notes = (f"- {note}" for note in self.notes)
        return "\n".join(["Made by `robustcell import` from:", *files, "", *self.summary(), *notes, ""])


def _columns(file: dict[str, Any]) -> str:
    return ", ".join(f"{role} = {heading}" for role, heading in file["columns"].items())


def summary(case: Case, totals: dict[str, float], periods: list[str]) -> list[str]:
    data, sentences = case.data, []
    if totals:
        counts = ", ".join(
            counted(int(totals[f"{noun}s"]), noun) for noun in ("booking", "order", "part", "machine")
        )
        setups = f", {totals['setup_hours']:,.0f} of them set-ups" * bool(totals["setup_hours"])
        rejects = f", and {totals['rejects']:,.0f} rejects" * bool(totals["rejects"])
        sentences.append(f"The log has {counts}, {totals['hours']:,.0f} hours{setups}{rejects}.")
    period = data.settings.period
    made = [
        f"{counted(len(data.parts), 'part')} with {counted(len(data.operations), 'step')}",
        f"{counted(sum(row.count for row in data.layout), 'machine')} of "
        f"{counted(len(data.machines), 'type')}",
        *[f"{counted(len(data.materials), 'material')} from {counted(len(data.suppliers), 'supplier')}"]
        * bool(data.offers),
    ]
    past = (
        f" Demand is that of {counted(len(periods), period)}, {periods[0]} to {periods[-1]}."
        if periods
        else ""
    )
    return [*sentences, f"The case plans one {period}, in hours: {', '.join(made)}.{past}"]
