"""The first screen, for a manager: what to do, what it costs and saves, and what may still go wrong.

It names no treatment, no label of a value and no word of a solver's. Those stand at the end of the page.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

from robustcell.common.text import Styled, capital, counted, listing, percent, share
from robustcell.models import Model, all_models
from robustcell.reports.contrast import IN_TURN, PROPOSAL, TODAY, against_in_turn, cost_changes, judged
from robustcell.reports.page import Brief, Tile
from robustcell.reports.pages.design import in_brief
from robustcell.reports.pages.figures import Figures, falls_short_by_choice
from robustcell.reports.units import Units

if TYPE_CHECKING:
    from robustcell.api.comparison import Comparison
    from robustcell.api.stress_test import StressTest
    from robustcell.results.result import Result

Point = tuple[str, str]

WHOLE = 1 - 1e-9
NOTABLE = 0.01  # of a cost or a saving
NEGLIGIBLE_GAP = 5e-4
MOST_ASSUMED = 12
LONGEST_SOURCE = 160


def result_brief(result: Result) -> Brief | None:
    if not _has_brief(result):
        return None
    units, risk = Units.of(result), result.risk or {}
    points = [
        *_unmet(result, risk, units),
        *_bad_periods(risk, units),
        *_assumed(result, {}, units),
        ("How sure", " ".join(_sureness(result, risk, units))),
    ]
    if any(row.get("today") for row in _tables(result).get("floor", ())) and result.procedure != TODAY:
        points.append(("Against today", "For the saving and the payback, run robustcell compare."))
    tiles = [*_outlay(result, units), _cost(result, risk, units), *_service(result, risk, {}, units)]
    return _brief(result, _what_to_do(result), tiles, points)


def comparison_brief(comparison: Comparison) -> Brief | None:
    result, risk = comparison.results[PROPOSAL], judged(comparison, PROPOSAL)
    if not _has_brief(result):
        return None
    units, headline, against = Units.of(result), _what_to_do(result), comparison.against_today
    if against:
        tiles = [*_outlay(result, units), *_saving(against, units)]
        points = [("Cost", " ".join(_against_today(against, units)))]
        if _changes(result) and (against["saving"] <= 0 or against["saving_is_noise"]):
            headline = f"No change was found that clearly saves money. The best tried: {_lowered(headline)}"
    else:
        tiles = [*_outlay(result, units), _cost(result, risk, units), *_against_in_turn(comparison, units)]
        points = list(_unmet(result, risk, units))
    tiles += _service(result, risk, judged(comparison, TODAY), units)
    points += _delivery(risk, judged(comparison, TODAY), units)
    points += list(_largest_risk(comparison.stress, units)) or _bad_periods(risk, units)
    points += _assumed(result, cost_changes(comparison) if against else {}, units)
    points.append(("How sure", " ".join(_sureness(result, risk, units, against))))
    return _brief(result, headline, tiles, points)


def is_judged_by_own_figures(result: Result) -> bool:
    """Such a model's total is no money, so its page leads with those figures."""
    return "outlay" not in result.figures and any(isinstance(x, int | float) for x in result.figures.values())


def _has_brief(result: Result) -> bool:
    return result.design is not None and not is_judged_by_own_figures(result)


def _brief(result: Result, headline: str, tiles: list[Tile], points: list[Point]) -> Brief:
    source = result.source.partition(". ")[0].rstrip(".")
    points += [("Data", f"{source}.")] * (0 < len(source) <= LONGEST_SOURCE and "`" not in source)
    has_actions = "actions" in _tables(result)
    title = "what to change" if has_actions and result.procedure != TODAY else "the design"
    return Brief(f"{result.case}: {title}", headline, tiles, [p for p in points if p[1]], has_actions)


def _tables(result: Result) -> Mapping[str, Any]:
    return result.design.records if result.design else {}


def _lowered(sentence: str) -> str:
    return sentence[:1].lower() + sentence[1:]


def _changes(result: Result) -> list[str]:
    """As in: move 3 machines and buy 1."""
    phrases = []
    for kind, noun in (("machine", "machine"), ("contract", "supply contract")):
        counts = Counter[str]()
        for row in _tables(result).get("actions", ()):
            if row.get("kind") == kind:
                counts[row["action"]] += row["count"]
        said = [f"{verb} {n if k else counted(n, noun)}" for k, (verb, n) in enumerate(counts.items())]
        phrases += [listing(said)] * bool(said)
    return phrases


def _what_to_do(result: Result) -> str:
    if "actions" in _tables(result):
        kept = "Keep the machines and the supply contracts as they are."
        return " ".join(f"{capital(phrase)}." for phrase in _changes(result)) or kept
    return f"Set up {brief}." if (brief := in_brief(result.design)) else "The design is in the tables below."


def _outlay(result: Result, units: Units) -> list[Tile]:
    if (outlay := result.figures.get("outlay")) is None:
        return []
    if outlay < 0:
        return [Tile("Brings in once", units.styled(-outlay), "sales less all one-off costs")]
    sells = any(row["outlay"] < 0 for row in _tables(result).get("actions", ()))
    return [Tile("Costs once", units.styled(outlay), "net of machines sold" * sells)]


def _cost(result: Result, risk: Figures, units: Units) -> Tile:
    spread = "with its share of the one-off cost" * bool(result.figures.get("outlay"))
    if risk.get("mean_cost") is None:
        how, cost = "at worst" if result.worst_outcome else "as planned", result.total_cost
    else:
        how, cost = (
            "on average" + ", where it has a plan" * (risk["served"] < risk["samples"]),
            risk["mean_cost"],
        )
    return Tile(f"Costs{units.each}", units.styled(cost), ", ".join(filter(None, [how, spread])))


def _running(against: Figures, whose: str) -> float:
    return float(sum(x for term, x in against[whose].items() if term not in against["one_off_terms"]))


def _saving(against: Figures, units: Units) -> list[Tile]:
    saving, today = against["saving"], _running(against, "today_costs")
    part = f"{percent(abs(saving) / today, 1)} of today's cost" if today > 0 and saving else ""
    tiles = [Tile(("Costs more" if saving < 0 else "Saves") + units.each, units.styled(abs(saving)), part)]
    payback = Tile("Pays back", Styled(against["payback"], units.duration))
    return tiles + [payback] * bool(saving or against["outlay"])


def _against_today(against: Figures, units: Units) -> Iterator[str]:
    saving, cost = against["saving"], units.money(_running(against, "costs")) + units.each
    mean = " on average" * bool(against["samples"])
    yield f"The plant {'then ' * bool(saving)}costs {cost} to run{mean}."
    if saving <= 0:
        return
    if (avoided := against["shortage_avoided"]) > saving:
        yield (
            "All of the saving is demand that is no longer missed, at the cost put on a shortage: "
            f"other costs rise by {units.money(avoided - saving)}."
        )
    elif avoided > NOTABLE * saving:
        yield f"Of the saving, {units.money(avoided)} is demand that is no longer missed, not lower spending."
    elif avoided < -NOTABLE * saving:
        yield f"The saving allows for {units.money(-avoided)} more in demand that is missed."
    if (unmoved := against["saving_without_moves"]) is not None and NOTABLE < unmoved / saving < 1 - NOTABLE:
        yield f"With no machine moved, bought or sold, {percent(unmoved / saving)} of the saving can be had."


def _against_in_turn(comparison: Comparison, units: Units) -> list[Tile]:
    other, name = comparison.results.get(IN_TURN), f"Saves{units.each}"
    if other is None or comparison.saving is None:
        return []
    note = "against designing the cells first, then choosing suppliers"
    if paired := against_in_turn(comparison):
        saving = paired["saving"]
        if saving is None or paired["cost_is_noise"]:
            return [Tile(name, "nothing clear", note)]
    else:
        saving = comparison.saving * (other.total_cost or 0.0)
    return [Tile(f"Costs more{units.each}" if saving < 0 else name, units.styled(abs(saving)), note)]


def _service(result: Result, risk: Figures, today: Figures, units: Units) -> list[Tile]:
    if "service_level" not in risk:
        return []
    model = all_models().get(result.model, Model)
    note = f"of {units.periods}" + (f"; today {share(today['service_level'])}" if today else "")
    name = "All demand can be met in" if falls_short_by_choice(risk) else model.service_title
    return [Tile(name, Styled(risk["service_level"], share), note)]


def _delivery(risk: Figures, today: Figures, units: Units) -> list[Point]:
    said = []
    if today and min(risk.get("fill_rate", 1), today["fill_rate"]) < WHOLE:
        filled = f"{share(risk['fill_rate'])} of the units demanded are delivered"
        said.append(f"{filled}, against {share(today['fill_rate'])} today.")
    if past := risk.get("backtest"):
        then = f" (today's plant: {today['backtest']['served']})" if today.get("backtest") else ""
        periods = counted(past["periods"], past["period"])
        said.append(f"Of the past {periods}, it would have met all demand in {past['served']}{then}.")
    return [("Delivery", " ".join(said))]


def _unmet(result: Result, risk: Figures, units: Units) -> Iterator[Point]:
    if falls_short_by_choice(risk):
        filled = f"Only {share(risk['fill_rate'])} of the units demanded are delivered"
        yield "Delivery", f"{filled}, since at the cost put on a shortage it is cheaper to fall short."
    elif (unmet := result.costs.get("shortage", 0.0)) > NOTABLE * (result.total_cost or 0.0):
        yield "Delivery", f"The cost includes about {units.money(unmet)} for demand that is missed."


def _largest_risk(tests: Mapping[str, StressTest], units: Units) -> Iterator[Point]:
    """The dearest single failure. All machines of a type seldom stop at once, so the ranking has that."""
    if (test := tests.get(PROPOSAL)) is None or test.base_cost is None:
        return
    singles = (row for row in test.failures if row["kind"] != "type" and row["extra_cost"] != 0)
    if (worst := next(singles, None)) is None:
        return
    twins = (
        row for row in test.failures if (row["total_cost"], row["kind"]) == (worst["total_cost"], "event")
    )
    chance = next(twins, worst)["probability"]
    said = capital(worst["name"]) + f" for a whole {units.period or 'period'}"
    said += f" (a {100 * chance:g}% chance)" if chance else ""
    if worst["total_cost"] is None:
        said += " would leave no way to meet demand."
    else:
        said += f" would cost {units.money(worst['extra_cost'])} more"
        same = (
            row for row in (tests[TODAY].failures if TODAY in tests else ()) if row["name"] == worst["name"]
        )
        if (today := next(same, {}).get("extra_cost")) is not None:
            said += f" (today {units.money(today)})"
        said += (
            f", with {share(worst['fill_rate'])} of demand delivered." if worst["fill_rate"] < WHOLE else "."
        )
    if remedy := worst["remedy"]:
        price = f", for {units.money(remedy['cost'])}{units.each}," * (remedy["cost"] > 0)
        said += f" {capital(remedy['name'])}{price} would take {units.money(remedy['saving'])} off that."
    yield (
        "Largest risk left",
        said + f" There was no time to try {test.untried:,} other failures." * bool(test.untried),
    )


def _bad_periods(risk: Figures, units: Units) -> list[Point]:
    if risk.get("cvar") is None or risk["served"] < 2:
        return []
    tail, more = f"{100 * (1 - risk['cvar_level']):g}%", units.money(risk["cvar"] - risk["mean_cost"])
    return [("Risk", f"The worst {tail} of {units.periods} cost {more} more than the average.")]


def _assumed(result: Result, terms: Mapping[str, tuple[float, float]], units: Units) -> list[Point]:
    if not result.assumed:
        return []
    named = listing(list(dict.fromkeys(each["what"] for each in result.assumed)), MOST_ASSUMED)
    said = f"{capital(named)}."
    saving = sum(before - after for before, after in terms.values())
    touched = {term for each in result.assumed for term in each["terms"]}
    if saving > 0:
        resting = sum(max(0.0, before - after) for term, (before, after) in terms.items() if term in touched)
        part = "All" if resting > (1 - NOTABLE / 2) * saving else f"Up to {percent(resting / saving)}"
        said += f" {part if resting > NOTABLE / 2 * saving else 'None'} of the saving rests on these"
        one_off = any(abs(result.costs.get(term, 0.0)) for term in touched - terms.keys())
        said += (
            (", and so does the one-off cost." if resting else ", but the one-off cost does.")
            if one_off
            else "."
        )
    return [("Assumed, so check first", said)]


def _sureness(result: Result, risk: Figures, units: Units, against: Figures | None = None) -> Iterator[str]:
    if result.interrupted:
        yield "The work was stopped early."
    if risk.get("confirmed") is False:
        yield f"It is not confirmed that it meets all demand in the {share(risk['asked'])} asked for."
    if risk.get("samples", 0) > 1:
        low, high = against["saving_interval"] if against else (None, None)
        differ = low is not None and high is not None and units.money(low) != units.money(high)
        likely = f", which put the saving between {units.money(low)} and {units.money(high)}" * differ
        yield f"The figures are from {risk['samples']:,} simulated {units.periods}{likely}."
    if "asked" in risk or "asked" in (
        result.risk or {}
    ):  # its gap is that of a cautious plan, not of this cost
        return
    if result.gap is None:
        yield "A longer search may find a cheaper design."
    elif result.gap > NEGLIGIBLE_GAP:
        yield f"A longer search may find a design that is up to {percent(result.gap, 1)} cheaper."
    elif result.procedure == PROPOSAL:
        yield "No design is noticeably cheaper in what was planned for."
    if against and (against["today_gap"] or 0.0) > NEGLIGIBLE_GAP:
        yield f"Today's cost may be overstated by up to {percent(against['today_gap'], 1)}."
