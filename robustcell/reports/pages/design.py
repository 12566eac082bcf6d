"""The sections that show a design. They follow from the tables that it has, whatever its model."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

from robustcell.common.design_tables import DesignTables
from robustcell.common.text import Styled, capital, counted, label, percent
from robustcell.models import all_models
from robustcell.models.core.design import Records
from robustcell.reports.lots import flows_between_cells, lots
from robustcell.reports.page import Listing, Part, Section, Sheets, chart
from robustcell.reports.pages.proposal import SHOWN, plant_sections
from robustcell.reports.units import Units

MOST_TIMETABLES = 12
FEW_FLOWS = 4  # the arrows between cells say all that a from-to chart would
Tables = Mapping[str, Records]


def in_brief(design: DesignTables | None) -> str:
    """As in: 2 cells with 7 machines, buying from 3 suppliers."""
    tables = design.records if design else {}
    if not (loads := tables.get("loads")):
        return ""
    loads = [row for row in loads if row.get("period") == loads[0].get("period")]
    cells, plants = ({row[name] for row in loads if name in row} for name in ("cell", "plant"))
    words = f"{counted(len(cells), 'cell')} with {counted(sum(row['count'] for row in loads), 'machine')}"
    words += f" in {counted(len(plants), 'plant')}" * bool(plants)
    suppliers = {row["supplier"] for row in tables.get("purchases", [])}
    return words + f", buying from {counted(len(suppliers), 'supplier')}" * bool(suppliers)


def design_sections(
    model: str, design: DesignTables | None, in_terminal: bool = True, units: Units | None = None
) -> list[Section]:
    if design is None:
        return []
    changes = plant_sections(design, units or Units(period="period"), in_terminal)
    return changes + table_sections(model, design, in_terminal)


def table_sections(
    model: str, design: DesignTables, in_terminal: bool, compared: bool = False
) -> list[Section]:
    """All but what `plant_sections` shows. Beside a floor they are detail, for the end of the page."""
    definition, records = all_models().get(model), design.records
    decided = {decision.name for decision in definition.decisions} if definition else set()
    derived = {name: rows for name, rows in records.items() if name not in decided} or records
    remarks = list(definition.remarks(records)) if definition else []
    detail = "floor" in derived
    tables = {name: rows for name, rows in derived.items() if rows}
    sections = [Section(title, parts, in_terminal, detail) for title, parts in _parts(tables, compared)]
    return [*sections, Section("Remarks", list(remarks), in_terminal)] if remarks else sections


def _listing(name: str, rows: Records) -> Listing:
    return Listing(name, rows, of_design=True)


def _parts(tables: Tables, compared: bool) -> Iterator[tuple[str, list[Part]]]:
    loads, steps = tables.get("loads", []), tables.get("steps", [])
    if tables.get("purchases") and "market" in next(iter(tables.get("deliveries", [])), ()):
        yield "The chain", [chart("plot_chain", tables, "Units from suppliers, through plants, to markets.")]
    if loads and steps:
        if "floor" not in tables:
            cells = _listing("cells", _cells(loads, tables.get("families", steps)))
            yield "Cells", [*_flow_charts(tables), cells]
        matrix = chart("plot_matrix", tables, "Which part visits which machine. Each block is a cell.")
        yield "Parts and machines", [matrix, _listing("steps", _paths(steps))]
    if any(row.get("capacity") for row in loads):
        full = chart("plot_loads", tables, "The fullest machines, in orange or yellow, run out first.")
        yield "Loads against capacity", [full, _listing("loads", [_with_use(row) for row in loads])]
    if "purchases" in tables:
        spent = chart("plot_sourcing", tables, "What is spent with each supplier, item by item.")
        yield "Sourcing", [*[spent] * (not compared), _listing("purchases", tables["purchases"])]
    if "timetable" in tables:
        periods = sorted({row["period"] for row in tables["timetable"]})[:MOST_TIMETABLES]
        gantts = [chart("plot_timetable", tables, f"Period {n}, by part.", period=n) for n in periods]
        yield "Timetable", [*gantts, _listing("timetable", tables["timetable"])]
    for name, rows in tables.items():
        if name not in ("loads", "steps", "families", "purchases", "timetable", *SHOWN):
            yield capital(label(name)), [_listing(name, rows)]


def _flow_charts(tables: Tables) -> Iterator[Part]:
    if lots(tables["steps"]):
        yield chart("plot_cells", tables, _about_flows(tables["loads"]))
    if len(flows_between_cells(tables["steps"])) > FEW_FLOWS:
        yield chart("plot_traffic", tables, "Units that move from the cell of a row to that of a column.")


def _about_flows(loads: Records) -> str:
    when = " Machines are those of the first period, and flows are over all." * ("period" in loads[0])
    return f"Arrows show the units that move between cells; with none, no part leaves its cell.{when}"


def _with_use(load: dict[str, Any]) -> dict[str, Any]:
    return load | {"used": Styled(load["load"] / load["capacity"] if load["capacity"] else None, percent)}


def _paths(steps: Records) -> Records:
    then = ", " if steps and steps[0].get("step", 1) is None else " > "  # a bare matrix has no order of work
    return [
        lot | {"path": then.join(f"{step['machine']} in {step['cell']}" for step in visits)}
        for lot, visits in lots(steps)
    ]


def _cells(loads: Records, members: Records) -> Records:
    """Each cell's machines and parts. `members` are rows with a part and a cell."""
    where = [name for name in ("period", "plant", "cell") if name in loads[0]]
    shared = [name for name in where if name in members[0]]
    machines, parts = defaultdict(list), defaultdict[Any, dict[str, None]](dict)
    for row in loads:
        named = f"{row['count']} x " * (row["count"] > 1) + row["machine"]
        machines[tuple(row[name] for name in where)].append(named)
    for row in members:
        parts[tuple(row[name] for name in shared)][row["part"]] = None
    places = [dict(zip(where, key, strict=True)) for key in machines]
    return [
        place | {"machines": ", ".join(names), "parts": ", ".join(parts[tuple(place[n] for n in shared)])}
        for place, names in zip(places, machines.values(), strict=True)
    ]


def design_sheets(model: str, design: DesignTables | None, prefix: str = "") -> Sheets:
    """Every table of a design, the decisions with their header even where they have no rows."""
    definition, sheets = all_models().get(model), Sheets()
    headers = {d.name: [c.name for c in d.table.columns] for d in definition.decisions} if definition else {}
    for name, rows in (design.records if design else {}).items():
        if header := list(rows[0]) if rows else headers.get(name):
            sheets[prefix + name] = [header, *([row.get(column) for column in header] for row in rows)]
    return sheets


def options_sheet(settings: dict[str, Any]) -> Sheets:
    """The model's options, under which `evaluate` judges the design."""
    return {"options": [["option", "value"], *map(list, settings.items())]} if settings else {}
