"""`quality` for the search: each route is a lot."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from robustcell.models.core.data import Data, Row
from robustcell.models.core.design import Design, Key
from robustcell.models.quality.routes import allowed_offers, defects_of, least_order, steps_of_routes
from robustcell.models.shop.checks import cost_of_a_unit_bought
from robustcell.models.shop.lots import Lot, Offer, Plant


class SplitLots(Plant):
    single_sourcing = False

    def __init__(self, data: Data) -> None:
        super().__init__(data)
        steps, routes, materials = (
            steps_of_routes(data),
            data.grouped("routes", "part"),
            data.by_key("materials"),
        )
        self.lots = [
            Lot(
                part,
                (part.part, route.route),
                [[row] for row in steps[part.part, route.route]],
                part.demand,
                setup_cost=route.setup_cost,
                repair_cost=part.repair_cost,
                defect_rate=route.defect_rate,
                defect_offset=route.defect_offset,
            )
            for part in data.parts
            for route in routes[part.part]
        ]
        self.offers = [
            Offer(
                (offer.material, offer.supplier),
                offer.fixed_cost,
                cost_of_a_unit_bought(offer, materials[offer.material]),
                least_order(offer),
                offer.capacity,
            )
            for offer in allowed_offers(data)
        ]

    def assignment(self, operation: Row, cell: str) -> Key:
        return operation.part, operation.route, operation.step, cell

    def good_units(self, design: Design) -> list[float]:
        sizes = [design.get("lots", {}).get(lot.key, 0.0) for lot in self.lots]
        return [units - defects_of(lot, units) for lot, units in zip(self.lots, sizes, strict=True)]

    def written(
        self, opened: Mapping[int, float], places: Sequence[Sequence[Key]], orders: Mapping[Key, float]
    ) -> Design:
        lots = [(self.lots[index], units) for index, units in opened.items()]
        return {
            "routes": {lot.key: 1 for lot, _ in lots},
            "assignments": {key: 1 for index in opened for key in places[index]},
            "lots": {lot.key: units for lot, units in lots if units},
            "defects": {lot.key: defects for lot, units in lots if (defects := defects_of(lot, units))},
            "orders": {key: units for key, units in orders.items() if units},
            "shortages": {},
        }
