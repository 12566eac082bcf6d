"""What follows from the tables of routes and offers."""

from __future__ import annotations

from typing import Any

import numpy as np

from robustcell.models.core.data import Data, Row


def steps_of_routes(data: Data) -> dict[tuple[str, str], list[Row]]:
    steps = data.grouped("operations", "part", "route")
    return {key: sorted(steps[key], key=lambda row: row.step) for key in data.by_key("routes")}


def defects_of(route: Any, lot: float) -> float:
    """Urban's equation."""
    return float(max(0.0, route.defect_rate * lot + route.defect_offset))


def allowed_offers(data: Data) -> list[Row]:
    """Judged once, at the centre, whatever the treatment."""
    limit = data.settings.centre("max_reject_rate")
    return [offer for offer in data.offers if offer.centre("reject_rate") <= limit + 1e-12]


def heaviest_first(data: Data) -> list[Row]:
    """The first step of each route, by falling work; the same order under every treatment."""
    parts = data.by_key("parts")

    def work(steps: list[Row]) -> float:
        return parts[steps[0].part].centre("demand") * sum(step.centre("time") for step in steps)

    return [steps[0] for steps in sorted(steps_of_routes(data).values(), key=work, reverse=True)]


def least_order(offer: Row) -> Any:
    """In one outcome, or in an array of them. A buyer owes at most what the supplier can deliver."""
    least = np.minimum(offer.min_order, offer.capacity)
    return least if least.ndim else float(least)


def may_fall_below_min_order(offer: Row) -> bool:
    """Whether it depends on the outcome if the supplier can deliver the minimum order."""
    uncertain = any(offer.low(column) < offer.high(column) for column in ("capacity", "min_order"))
    return uncertain and offer.low("capacity") < offer.high("min_order")
