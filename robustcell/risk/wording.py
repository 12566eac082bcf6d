"""Figures in the sentences that a manager reads."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from robustcell.common.text import amount, capital, listing, percent, share, span
from robustcell.reports.pages.figures import falls_short_by_choice

if TYPE_CHECKING:
    from robustcell.risk.figures import Figures
    from robustcell.risk.judging import Judging

FEWEST_DRAWS = 5  # of an event, expected; with fewer, a sample too often holds none


def points(gain: float | None) -> str:
    return "-" if gain is None else f"{round(100 * gain, 1) + 0.0:+.1f}"


def service(figures: Figures, judging: Judging, which: str = "") -> str:
    """As in: meets all demand in 41.0% of 2,000 outcomes (38.9% to 43.2%)."""
    count = figures["samples"]
    which += "weighted " * (judging.weights is not None)
    outcomes = f"{count:,} {which}outcome{'s' * (count != 1)}"
    level = share(figures["service_level"])
    interval = "" if judging.is_exact(count) else f" ({span(figures['intervals']['service_level'], share)})"
    if not falls_short_by_choice(figures):
        return judging.model.service.format(share=level, outcomes=outcomes) + interval
    return (
        f"could meet all demand in {level} of {outcomes}{interval}, but its cheapest plans deliver only "
        f"{share(figures['fill_rate'])} of the units demanded"
    )


def by_choice(figures: Figures) -> list[str]:
    """Why a mean cost is that of plans which deliver less than the design could, if it is."""
    if not falls_short_by_choice(figures):
        return []
    return [
        f"In {share(figures['short_by_choice'])} of outcomes it could meet all demand, but falling short "
        "is cheaper. Check shortage_cost."
    ]


def headline(figures: Figures, judging: Judging, which: str = "") -> str:
    """The one line that every design on uncertain data gets."""
    served, cost = figures["served"], figures["mean_cost"]
    if judging.certain:
        at = "there is no plan" if cost is None else f"the cost is {amount(cost)}"
        if falls_short_by_choice(figures):
            return f"This design {service(figures, judging)}, and {at}."
        return f"In the one outcome, the service level is {share(figures['service_level'])}, and {at}."
    if cost is None:
        return f"This design {service(figures, judging, which)}, and has a plan for none of them."
    where = f" over the {served:,} that it can serve" if served < figures["samples"] else ""
    return f"This design {service(figures, judging, which)}, at a mean cost of {amount(cost)}{where}."


def backtest(figures: Figures, who: str = "It") -> list[str]:
    """As in: It would have served 11 of the 12 past months."""
    if not (past := figures.get("backtest")):
        return []
    periods = f"the {past['periods']:,} past {past['period']}{'s' * (past['periods'] != 1)}"
    if abs(past["service_level"] * past["periods"] - past["served"]) > 1e-9:  # service comes in degrees
        return [f"{who} would have had a service level of {share(past['service_level'])} over {periods}."]
    failed = f": not {listing(past['failed'])}" if past["failed"] and past["served"] else ""
    return [f"{who} would have served {past['served']:,} of {periods}{failed}."]


def rare_events(figures: Figures, judging: Judging) -> list[str]:
    """An interval cannot allow for what the outcomes hardly hold."""
    events = dict(zip(judging.events.names, judging.events.probabilities.tolist(), strict=True))
    if not (rare := [f"'{name}'" for name, p in events.items() if p * figures["samples"] < FEWEST_DRAWS]):
        return []
    needed = math.ceil(FEWEST_DRAWS / min(events.values()))
    return [
        f"{figures['samples']:,} outcomes are too few to weigh {listing(rare)}: the figures may be off by "
        f"more than their intervals say. That takes --samples {needed}."
    ]


def reservations(figures: Figures, judging: Judging) -> list[str]:
    """What to know before trusting a design's figures."""
    return [*backtest(figures), *rare_events(figures, judging)]


def findings(found: Figures, judging: Judging) -> Iterator[str]:
    """The summary of an evaluation."""
    yield headline(found, judging)
    if judging.model.allows_shortage and found["fill_rate"] < 1 - 1e-9:
        parts = listing([row["part"] for row in found["short"]])
        which = f"; what falls short is {parts}" if parts else ""
        yield f"It delivers {share(found['fill_rate'])} of the units demanded{which}."
    yield from by_choice(found)
    yield from reservations(found, judging)
    if found["cvar"] is not None and found["served"] > 1:
        tail = 100 * (1 - found["cvar_level"])
        yield f"The dearest {tail:g}% of outcomes cost {amount(found['cvar'])} on average."
    if limits := [f"{row['what']} ({share(row['share'])})" for row in found["ran_out"]]:
        yield f"What runs out, and in how many outcomes: {listing(limits)}."
    yield from _drivers(found["drivers"])


def _drivers(drivers: list[dict[str, Any]]) -> Iterator[str]:
    for measure, what in (("service", "the service level"), ("cost", "cost")):
        if clear := [driver for driver in drivers if not driver[f"{measure}_is_noise"]]:
            top = max(clear, key=lambda driver: abs(driver[f"{measure}_effect"]))
            effect = top[f"{measure}_effect"]
            size = amount(abs(effect)) if measure == "cost" else f"{points(abs(effect))[1:]} points"
            more = "higher" if effect > 0 else "lower"
            if top["kind"] == "event":
                cause = f"the event '{top['value']}'"
                yield f"{capital(what)} depends most on {cause}: it is {size} {more} when that happens."
                continue
            ends = ("highest", "lowest") if top["adverse"] == "high" else ("lowest", "highest")
            yield (
                f"{capital(what)} depends most on {top['value']}: it is {size} "
                f"{more} in that value's {ends[0]} quarter "
                f"than in its {ends[1]}."
            )


def contrast(difference: Figures, of: int) -> str:
    """One design against another on `of` outcomes, saying what is noise."""
    saving, gain = difference["saving"], difference["service_gain"]
    opening = f"Against {difference['against']}, {difference['design']}"
    if saving is None:
        cost = "has no cost to compare, as no outcome is served by both"
    elif amount(abs(saving)) == amount(0):
        cost = "costs the same"
    else:
        ends = difference["saving_interval"]
        ends = ends if saving > 0 else [None if end is None else -end for end in reversed(ends)]
        size = [percent(abs(difference["saving_share"]), 2)] if difference["saving_share"] else []
        size += [span(ends, amount)] * (ends[0] != ends[1])
        cost = f"costs {amount(abs(saving))} {'less' if saving > 0 else 'more'} on average"
        cost += f" ({'; '.join(size)})" * bool(size)
        cost += f" over the {difference['samples']:,} outcomes that both serve" * (difference["samples"] < of)
        cost += ", which is within sampling noise" * difference["cost_is_noise"]
    if abs(gain) < 1e-12:
        return f"{opening} {cost}, and has the same service level."
    noise = ", which is within sampling noise" * difference["service_is_noise"]
    return (
        f"{opening} {cost}. Its service level is {points(abs(gain))[1:]} points "
        f"{'higher' if gain > 0 else 'lower'}{noise}."
    )


def cut_short(count: int, judging: Judging, interrupted: bool) -> list[str]:
    if count >= judging.count:
        return []
    why = "before Ctrl-C" if interrupted else "in the time allowed"
    advice = "" if interrupted else " For more, give --time-limit a higher number."
    return [f"Only {count:,} of {judging.count:,} outcomes were re-planned {why}.{advice}"]
