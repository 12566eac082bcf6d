"""What a design changes in a plant: actions, floor, traffic, families, money and risk."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

from robustcell.common.text import Styled, capital, share
from robustcell.models.core.design import Records
from robustcell.reports.contrast import PROPOSAL, TODAY, cost_changes, in_words, sides
from robustcell.reports.page import Listing, Pair, Part, Section, chart
from robustcell.reports.units import Units

if TYPE_CHECKING:
    from robustcell.api.comparison import Comparison
    from robustcell.results.result import Result

Tables = Mapping[str, Records]

SHOWN = ("actions", "floor", "traffic", "families")  # the tables that these sections stand for
SETTING_UP = ("operator", "station")  # kinds of action that say how a cell is to be, not what changes
NAMED_PARTS = 8
RANKED = 10
BRIEF = 25  # actions in a terminal


def plant_sections(answer: Any, units: Units, in_terminal: bool = True) -> list[Section]:
    """Of a comparison, or of a design's tables. A model that does not know today's plant has none."""
    before, after = (getattr(side, "records", side) or {} for side in sides(answer))
    if "floor" not in after:
        return []
    return [
        Section("What to do", list(_actions(before, after, units)), in_terminal),
        Section("The floor", list(_floor(answer, before, after, units)), in_terminal=False),
        Section("Traffic between cells", list(_traffic(answer, before, after, units)), in_terminal=False),
        Section("Families and their home cells", list(_families(before, after)), in_terminal=False),
    ]


def _actions(before: Tables, after: Tables, units: Units) -> Iterator[Part]:
    standing = [row for row in before.get("actions", ()) if row.get("kind") in SETTING_UP]
    actions = [row for row in after["actions"] if row not in standing]
    steps = [row for row in actions if row.get("kind") != "station"]
    cost = Units(units.currency).heading("one-off cost")
    rows = [
        {"no.": Styled(number, "{:g}".format), "action": _order(row, units), cost: _priced(row["outlay"])}
        for number, row in enumerate(steps, 1)
    ]
    if any(row["outlay"] for row in steps):
        rows.append({"no.": "", "action": "In all", cost: _priced(sum(row["outlay"] for row in steps))})
    yield Listing("actions", rows, brief=BRIEF, unfolded=True) if rows else "Nothing needs to change."
    if tooling := [{"tooling": _order(row, units)} for row in actions if row.get("kind") == "station"]:
        yield Listing("tooling of each station", tooling, brief=0)


def _order(action: Mapping[str, Any], units: Units) -> str:
    return f"{capital(action['action'])} {action['what']}"


def _priced(outlay: float) -> Styled | str:
    return Units().styled(outlay) if outlay else ""


def _floor(answer: Any, before: Tables, after: Tables, units: Units) -> Iterator[Part]:
    if not after["floor"]:
        return
    how = "Cells lie as their distances say, not to scale."
    if len({row["distance"] for row in after.get("traffic", ()) if row["distance"]}) <= 1:
        how = "The case gives no distances that differ, so where a cell is drawn means nothing."
    proposal = chart("plot_floor", answer, "Proposal")
    if any(row["today"] for row in after["floor"]):
        lines = f" Lines are as wide as their traffic in an ordinary {units.period}." * bool(before)
        yield Pair(chart("plot_floor", answer, "Today", today=True), proposal, how + lines)
    else:
        yield chart("plot_floor", answer, how)


def _traffic(answer: Any, before: Tables, after: Tables, units: Units) -> Iterator[Part]:
    today, proposed = (sum(row["batches"] for row in side.get("traffic", ())) for side in (before, after))
    if max(today, proposed) < 0.5:
        return
    was = f", against {today:,.0f} today" * bool(before)
    yield f"{proposed:,.0f} batches move from one cell to another{units.each}{was}."
    caption = f"Batches that move{units.each}, from the cell of a row to that of a column."
    if before:
        yield Pair(
            chart("plot_traffic", answer, "Today", today=True),
            chart("plot_traffic", answer, "Proposal"),
            caption,
        )
    else:
        yield chart("plot_traffic", answer, caption)


def _families(before: Tables, after: Tables) -> Iterator[Part]:
    parts, homes = defaultdict(list), {}
    for row in after.get("families", ()):
        parts[row["family"]].append(row["part"])
        homes[row["family"]] = row["cell"]
    was = {row["family"]: row["cell"] for row in before.get("families", ())}
    rows = [
        {"family": family}
        | ({"home today": was.get(family) or "not made"} if before else {})
        | {"home cell": homes[family] or "not made", "parts": _some(parts[family])}
        for family in sorted(parts, key=lambda name: (len(name), name))
    ]
    if rows:
        yield "A family's home is the cell that does most of its work."
        yield Listing("families by cell", rows)


def _some(names: list[str]) -> str:
    """Semicolons part them where a name has a comma of its own."""
    more = f" and {len(names) - NAMED_PARTS} more" * (len(names) > NAMED_PARTS)
    return ("; " if any("," in name for name in names) else ", ").join(names[:NAMED_PARTS]) + more


def money_sections(comparison: Comparison, units: Units) -> list[Section]:
    title = "Where the saving comes from" if comparison.against_today else "What deciding together changes"
    return [
        Section("What is spent with each supplier", list(_spend(comparison, units)), in_terminal=False),
        Section(title, list(_bridge(comparison, units)), in_terminal=False),
    ]


def _spend(comparison: Comparison, units: Units) -> Iterator[Part]:
    if (both := sides(comparison))[0] is None:
        return
    before, after = Counter[str](), Counter[str]()
    for spent, side in zip((before, after), both, strict=True):
        for row in side.records.get("purchases", ()):
            spent.update({row["supplier"]: row["cost"]})
    if names := sorted({**before, **after}, key=lambda name: -max(before[name], after[name])):
        yield chart("plot_spend", comparison, f"In an ordinary {units.period}, in which nothing fails.")
        rows = [
            {"supplier": name, **_change(before[name], after[name], "today", "proposal")} for name in names
        ]
        yield Listing("spend by supplier", rows, folded=True)


def _change(before: float, after: float, *names: str) -> dict[str, Styled]:
    return dict(zip((*names, "change"), map(Units().styled, (before, after, after - before)), strict=True))


def _bridge(comparison: Comparison, units: Units) -> Iterator[Part]:
    terms, against = cost_changes(comparison), comparison.against_today
    if all(units.money(before) == units.money(after) for before, after in terms.values()):
        return
    if against:
        names, how = ("today", "proposal"), "on average" if against["samples"] else "as planned"
        caption = f"Running costs, {how}. The one-off cost is not in them."
    else:
        names = ("cells first", "decided together")
        caption = "Costs as planned, before any outcome is known, against designing the cells first."
    yield chart("plot_bridge", comparison, caption)
    model, heading = comparison.results[PROPOSAL].model, units.heading("cost")
    rows = [{heading: in_words(model, term), **_change(*costs, *names)} for term, costs in terms.items()]
    before, after = (sum(costs) for costs in zip(*terms.values(), strict=True))
    yield Listing("cost bridge", [*rows, {heading: "In all", **_change(before, after, *names)}])


def risk_sections(comparison: Comparison, units: Units) -> list[Section]:
    return [Section("What could go wrong", list(_ranking(comparison, units)), in_terminal=False)]


def _ranking(comparison: Comparison, units: Units) -> Iterator[Part]:
    if (test := comparison.stress.get(PROPOSAL)) is None or test.base_cost is None:
        return
    before = comparison.stress.get(TODAY)
    today = {row["name"]: row["extra_cost"] for row in before.failures} if before else {}
    failures = [row for row in test.failures if row["extra_cost"] is None or row["extra_cost"] > 0]
    singles, types = (
        [row for row in failures if (row["kind"] == "type") == whole] for whole in (False, True)
    )
    if singles:
        caption = f"One failure at a time, for a whole {units.period or 'period'}: the dearest."
        drawn = {"failures": singles[:RANKED], "base_cost": test.base_cost, "today": today}
        yield chart("plot_stress", drawn | {"measure": units.heading("extra cost")}, caption)
    if types and types[0]["extra_cost"] is not None:
        worst = f"{types[0]['name']}, at {units.money(types[0]['extra_cost'])}"
        yield f"The chart leaves out the loss of all machines of a type. The dearest of those is {worst}."
    rows = [
        {"failure": row["name"], "extra cost": Units().styled(row["extra_cost"])}
        | ({"extra cost today": Units().styled(today.get(row["name"]))} if today else {})
        | {"delivered": Styled(row["fill_rate"], share), "remedy": (row["remedy"] or {}).get("name", "")}
        for row in failures
    ]
    if rows:
        yield Listing("stress ranking", rows, folded=True)


def assumed_section(result: Result, terms: Mapping[str, tuple[float, float]], units: Units) -> list[Section]:
    """`terms` has each cost today and afterwards, where there is a today."""
    rows = [
        {
            "assumed": capital(each["what"]),
            "how": each["why"],
            "change it in": f"{each['table']}: {each['column']}",
            **_resting(each["terms"], terms, units),
        }
        for each in result.assumed
    ]
    about = "No record gave these. Put the true values in the case, and run it again."
    about += " The last column is the saving in the costs that each bears on, so its rows overlap." * bool(
        terms
    )
    return [Section("What was assumed", [about, Listing("assumed inputs", rows)], False)] * bool(rows)


def _resting(touched: list[str], terms: Mapping[str, tuple[float, float]], units: Units) -> dict[str, Any]:
    if not terms:
        return {}
    saved = sum(max(0.0, terms[term][0] - terms[term][1]) for term in touched if term in terms)
    only_once = touched and not saved and "investment" in touched and not terms.keys() & set(touched)
    return {"saving at stake": "the one-off cost" if only_once else units.styled(saved)}
