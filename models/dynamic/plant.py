"""A case's tables joined up: its lots, and the values that hold in each period."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from robustcell.models.core.data import Data, Row
from robustcell.models.core.design import Design, Key, exceeds
from robustcell.uncertainty.values import Uncertain

STAY, WITHIN, BETWEEN = range(3)  # how a lot passes from one step to the next
MOVE_TERMS = {WITHIN: "intracell_moves", BETWEEN: "intercell_moves"}


@dataclass(frozen=True, eq=False)
class PeriodLot:
    """An order, which is made and shipped in one piece."""

    key: Key  # part, market, due period
    order: Row
    part: Row
    steps: dict[int, dict[str, Row]]  # in order of work, each with its rows of operations by machine

    @property
    def due_period(self) -> int:
        return int(self.key[2])

    def __str__(self) -> str:
        return name_of(self.key)

    def work(self, operation: Row) -> Any:
        return self.order.demand * operation.time

    def least_work(self, operation: Row) -> float:
        return self.order.low("demand") * operation.low("time")

    def lag(self, move: int) -> Any:
        return (0.0, self.part.intracell_time, self.part.intercell_time)[move]


def name_of(key: Key) -> str:
    return f"{key[0]} for {key[1]} due in period {key[2]}"


def is_order(row: Row) -> bool:
    """Judged on the value as given, so that a case has the same lots in every outcome."""
    demand = row.given("demand")
    return bool((demand.high if isinstance(demand, Uncertain) else demand) > 0)


class MultiPeriodPlant:
    """Its values are numbers or Pyomo Params, as the data's are."""

    def __init__(self, data: Data) -> None:
        self.data = data
        self.periods = range(1, len(data.periods) + 1)
        self.machines: dict[str, Row] = data.by_key("machines")
        self.materials: dict[str, Row] = data.by_key("materials")
        self._rates = data.by_key("periods")
        self._demand = data.by_key("demand")
        self._machine_periods = data.by_key("machine_periods")
        self._material_periods = data.by_key("material_periods")
        steps: dict[str, dict[int, dict[str, Row]]] = defaultdict(dict)
        for row in sorted(data.operations, key=lambda row: row.step):
            steps[row.part].setdefault(row.step, {})[row.machine] = row
        parts = data.by_key("parts")
        self.lots = {
            key: PeriodLot(key, row, parts[row.part], steps[row.part])
            for key, row in self._demand.items()
            if is_order(row)
        }

    @cached_property
    def lanes(self) -> defaultdict[tuple[str, int], dict[str, Row]]:
        """By market and period, the rows of transport by vehicle."""
        lanes: defaultdict[tuple[str, int], dict[str, Row]] = defaultdict(dict)
        for row in self.data.transport:
            for period in self.periods if row.period is None else (row.period,):
                lanes[row.market, period][row.vehicle] = row
        return lanes

    @cached_property
    def uses(self) -> defaultdict[str, list[Row]]:
        return self.data.grouped("bom", "part")

    def vehicles(self, lot: PeriodLot, period: int) -> dict[str, Row]:
        return self.lanes[lot.order.market, period]

    def machine_row(self, machine: str, period: int, column: str) -> Row:
        """The row that gives a machine's value in a period."""
        own = self._machine_periods.get((machine, period))
        return self.machines[machine] if own is None or own[column] is None else own

    def capacity(self, machine: str, period: int) -> Any:
        return self.machine_row(machine, period, "capacity").capacity

    def relocation(self, machine: str, period: int) -> Any:
        """A removal and an installation."""
        return 2 * self.machine_row(machine, period, "relocation_cost").relocation_cost

    def material(self, material: str, period: int, column: str) -> Any:
        own = self._material_periods.get((material, period))
        return (self.materials[material] if own is None or own[column] is None else own)[column]

    def lead_time(self, use: Row) -> int:
        return int(self.materials[use.material].lead_time)

    def holding(self, lot: PeriodLot, period: int) -> Any:
        return self._carrying(lot, range(period, lot.due_period), "holding_cost")

    def backorder(self, lot: PeriodLot, period: int) -> Any:
        return self._carrying(lot, range(lot.due_period, period), "backorder_cost")

    def _carrying(self, lot: PeriodLot, periods: range, rate: str) -> Any:
        return sum(self._demand.get((*lot.key[:2], period), lot.order)[rate] for period in periods)

    def move_cost(self, lot: PeriodLot, period: int, move: int) -> Any:
        rates = self._rates[period]
        rate = (0.0, rates.intracell_cost_rate, rates.intercell_cost_rate)[move]
        return lot.order.demand * lot.lag(move) * rate

    def fits(self, lot: PeriodLot, operation: Row, period: int) -> bool:
        """Whether the step could fit the machine, were it alone there."""
        most = self.machine_row(operation.machine, period, "capacity").high("capacity")
        return not exceeds(lot.least_work(operation), most)

    def hindrance(self, lot: PeriodLot, period: int) -> str | None:
        """Why a lot cannot be made in a period, even with the plant to itself."""
        if not self.vehicles(lot, period):
            return f"no vehicle serves {lot.order.market}"
        for step, operations in lot.steps.items():
            if not any(self.fits(lot, row, period) for row in operations.values()):
                least = min(map(lot.least_work, operations.values()))
                machines = " and ".join(operations)
                return f"step {step} takes {least:,.6g} or more, beyond the capacity of {machines}"
        for use in self.uses[lot.order.part]:
            need = lot.order.low("demand") * use.low("quantity")
            if period <= self.lead_time(use) and exceeds(need, use.high("initial_stock")):
                return f"it needs {need:,.6g} of {use.material}, more than is in stock before any can arrive"
        return None

    @cached_property
    def open_periods(self) -> dict[PeriodLot, list[int]]:
        return {
            lot: [period for period in self.periods if self.hindrance(lot, period) is None]
            for lot in self.lots.values()
        }


class NarrowPlant(MultiPeriodPlant):
    """Each lot may take only the period and the machines that a design gives it."""

    def __init__(self, data: Data, design: Design) -> None:
        super().__init__(data)
        self.chosen = design.get("assignments", {})

    def fits(self, lot: PeriodLot, operation: Row, period: int) -> bool:
        return (*lot.key, period, operation.step, operation.machine) in self.chosen
