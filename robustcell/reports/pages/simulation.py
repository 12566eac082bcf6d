"""The page of a simulation: one table for each measure, then the whole plant."""

from __future__ import annotations

from collections import defaultdict
from typing import TYPE_CHECKING

from robustcell.common.text import Styled, capital, label, money
from robustcell.reports.page import Listing, Page, Section

if TYPE_CHECKING:
    from robustcell.api.simulation import Simulation

WHOLE = "the whole plant"


def simulation_page(simulation: Simulation) -> Page:
    tables = defaultdict(list)
    for row in sorted(simulation.measures, key=lambda row: row["subject"] is None):
        measure = label(row["measure"])
        name, subject = (WHOLE, measure) if row["subject"] is None else (measure, row["subject"])
        figures = {"formula": row["formula"], "simulated": row["simulated"]}
        tables[name].append(
            {"of": subject, **figures, "95% interval": Styled((row["low"], row["high"]), money)}
        )
    return Page(
        f"{simulation.case}: {simulation.runs} simulated runs of about {simulation.orders:,} orders",
        simulation.notes,
        sections=[Section(capital(name), [Listing(name, rows, brief=20)]) for name, rows in tables.items()],
        provenance=[f"Model {simulation.model}; treatment {simulation.treatment}; seed {simulation.seed}."],
    )
