"""`subcontracting` for the search: each part has a lot that is made, and one that is bought in."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from robustcell.models.core.data import Data, Row
from robustcell.models.core.design import Design, Key
from robustcell.models.shop.checks import cost_of_a_unit_bought
from robustcell.models.shop.lots import Lot, Offer, Plant
from robustcell.models.subcontracting.steps import steps_of_parts


class MakeOrBuy(Plant):
    single_sourcing = True

    def __init__(self, data: Data) -> None:
        super().__init__(data)
        steps, materials = steps_of_parts(data), data.by_key("materials")
        self.lots = [
            lot
            for part in data.parts
            for lot in (
                Lot(part, (part.part,), steps[part.part], part.demand, intracell_cost=part.intracell_cost),
                Lot(part, (), (), part.demand * part.max_subcontract_share, part.subcontract_cost),
            )
        ]
        self.offers = [
            Offer(
                (offer.material, offer.supplier),
                offer.fixed_cost,
                cost_of_a_unit_bought(offer, materials[offer.material]) / (1 - offer.reject_rate),
            )
            for offer in data.offers
        ]

    def assignment(self, operation: Row, cell: str) -> Key:
        return operation.part, operation.step, operation.machine, cell

    def good_units(self, design: Design) -> list[float]:
        shares = [(part.demand, design.get("shares", {}).get((part.part,), 0.0)) for part in self.data.parts]
        return [demand * each for demand, share in shares for each in (share, 1 - share)]

    def written(
        self, opened: Mapping[int, float], places: Sequence[Sequence[Key]], orders: Mapping[Key, float]
    ) -> Design:
        shares = {
            lot.key: min(1.0, opened.get(index, 0.0) / lot.most) if lot.most else 1.0
            for index, lot in enumerate(self.lots)
            if lot.steps
        }
        return {
            "assignments": {key: 1 for keys in places for key in keys},
            "shares": {key: share for key, share in shares.items() if share},
            "shortages": {},
        }
