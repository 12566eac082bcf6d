"""The chromosomes of the paper's genetic algorithm, and their fitness by its embedded linear program."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from robustcell.models.core.design import Design
from robustcell.models.core.run import Run
from robustcell.models.subcontracting.plant import MakeOrBuy
from robustcell.uncertainty.lp.matrix import Matrix

# The paper finds its two penalties by trial and error, and prints neither. These are in dearest machines.
CELL_SIZE_PENALTY = 2.0
INFEASIBLE_PENALTY = 5.0


@dataclass(frozen=True)
class Fitness:
    value: float  # the cost with its penalties
    shares: Any = None  # where the chromosome breaks no rule


class Genome:
    """A chromosome lists the counts by cell and type, each step's cell, its option, and the suppliers."""

    def __init__(self, run: Run) -> None:
        data, self.plant = run.data, MakeOrBuy(run.data)
        self.session, self.goal, self.data = run.solver.session(), run.goal, data
        steps = [(part, step) for part, lot in enumerate(self.plant.lots[::2]) for step in lot.steps]
        types = {machine.machine: index for index, machine in enumerate(data.machines)}
        self.options = [row for _, step in steps for row in step]
        self.machine = np.array([types[row.machine] for row in self.options])
        self.time = np.array([row.time for row in self.options])
        self.part = np.array([part for part, _ in steps])
        uses = data.grouped("bom", "material")
        offers = [[offer for offer in self.plant.offers if offer.key[0] == material] for material in uses]
        self.offers = [offer for listed in offers for offer in listed]
        self.offer_costs = np.reshape([(offer.fixed_cost, offer.unit_cost) for offer in self.offers], (-1, 2))
        quantities = {(use.material, use.part): use.quantity for use in data.bom}
        rows = [[quantities.get((material, part.part), 0.0) for part in data.parts] for material in uses]
        self.quantity = np.reshape(rows, (-1, len(data.parts)))
        self.columns = {
            name: np.array([row[name] for row in data[table]], dtype=float)
            for table, names in (
                ("parts", "demand intercell_cost intracell_cost subcontract_cost max_subcontract_share"),
                ("machines", "cost capacity operating_cost owned max_count"),
                ("cells", "min_machines max_machines"),
            )
            for name in names.split()
        }
        self.shape = (len(data.cells), len(data.machines))
        # Each gene runs from `first` to before `first + choices`.
        most = np.repeat(self.columns["max_machines"], len(types)).astype(int)
        sections = [most + 1, [len(data.cells)] * len(steps), [len(s) for _, s in steps], [*map(len, offers)]]
        ends = np.cumsum([0, *map(len, sections)])
        self.counts, self.cells, self.ways, self.suppliers = (slice(*ends[n : n + 2]) for n in range(4))
        self.choices = np.concatenate(sections).astype(int)
        self.first = np.zeros_like(self.choices)
        for section in (self.ways, self.suppliers):
            self.first[section] = np.cumsum(self.choices[section]) - self.choices[section]
        self._known: dict[bytes, Fitness] = {}

    def random(self, rng: np.random.Generator) -> Any:
        """The paper leaves the first counts open. These are within what the work can need."""
        genes = self.first + rng.integers(self.choices)
        usage = self._usage(genes)
        least, most = (
            usage @ share for share in (1 - self.columns["max_subcontract_share"], np.ones(usage.shape[1]))
        )
        counts = rng.integers(np.ceil(least), np.ceil(most) + 1)
        genes[self.counts] = np.minimum(counts, self.choices[self.counts] - 1)
        return genes

    def like(self, design: Design, rng: np.random.Generator) -> Any:
        """A design's machines and places, with suppliers at random."""
        genes = self.random(rng)
        genes[self.counts] = [design["machines"].get(key, 0) for key in self._stations()]
        for step, first in enumerate(self.first[self.ways]):
            for option in range(first, first + self.choices[self.ways][step]):
                for cell, row in enumerate(self.data.cells):
                    if self.plant.assignment(self.options[option], row.cell) in design["assignments"]:
                        genes[self.cells][step], genes[self.ways][step] = cell, option
        return genes

    def fitness(self, genes: Any) -> Fitness:
        key = genes.tobytes()
        if key not in self._known:
            self._known[key] = self._fitness(genes)
        return self._known[key]

    def _fitness(self, genes: Any) -> Fitness:
        """Equation (43). Machines beyond max_count, which the paper lacks, count as those beyond a cell's."""
        column, counts = self.columns, genes[self.counts].reshape(self.shape)
        in_cell, of_type = counts.sum(axis=1), counts.sum(axis=0)
        misfits = np.maximum(
            0, np.maximum(column["min_machines"] - in_cell, in_cell - column["max_machines"])
        )
        broken = misfits.sum() + np.maximum(0, of_type - column["max_count"]).sum()
        program = self._program(genes, column["cost"] @ np.maximum(0, of_type - column["owned"]))
        # Loads only rise with the shares, so most infeasible programs show at the least shares.
        fits = np.all((program.rows @ program.lower)[:-1] <= program.row_upper[:-1] + 1e-9)
        shares = self.session.solve(program).values if fits else None
        penalty = CELL_SIZE_PENALTY * broken + INFEASIBLE_PENALTY * (shares is None)
        cost = program.objective(program.lower if shares is None else shares)
        return Fitness(cost + penalty * max(column["cost"].max(), 0.01 * cost), None if broken else shares)

    def _usage(self, genes: Any) -> Any:
        """The machines that each part's whole demand fills, by station."""
        machine = self.machine[genes[self.ways]]
        work = self.time[genes[self.ways]] * self.columns["demand"][self.part]
        usage = np.zeros((math.prod(self.shape), len(self.data.parts)))
        filled = work / np.maximum(self.columns["capacity"][machine], 1e-9)
        np.add.at(usage, (genes[self.cells] * self.shape[1] + machine, self.part), filled)
        return usage

    def _program(self, genes: Any, machine_cost: float) -> Matrix:
        """Equations (37) to (42), with purchases written in the shares. The last row is phase two's hold."""
        column, machine, cell = self.columns, self.machine[genes[self.ways]], genes[self.cells]
        rates = self.time[genes[self.ways]] * column["operating_cost"][machine]
        within = column["intracell_cost"][self.part[1:]] * (machine[1:] != machine[:-1])
        moves = np.where(cell[1:] != cell[:-1], column["intercell_cost"][self.part[1:]], within)
        rates[1:] += moves * (self.part[1:] == self.part[:-1])
        making = column["demand"] * (np.bincount(self.part, rates) - column["subcontract_cost"])
        fixed = machine_cost + column["demand"] @ column["subcontract_cost"]
        contracts, prices = self.offer_costs[genes[self.suppliers]].T * ("purchase" in self.goal.terms)
        limit = math.inf if self.goal.hold is None else self.goal.hold.limit - fixed
        return Matrix(
            cost=making + column["demand"] * (prices @ self.quantity),
            rows=sparse.csr_array(np.vstack([self._usage(genes), making])),
            row_lower=np.full(math.prod(self.shape) + 1, -np.inf),
            row_upper=np.append(genes[self.counts], limit),
            lower=1 - column["max_subcontract_share"],
            upper=np.ones(len(making)),
            integer=np.zeros(len(making), dtype=bool),
            offset=fixed + contracts.sum(),
        )

    def _stations(self) -> list[tuple[str, str]]:
        return [(cell.cell, machine.machine) for cell in self.data.cells for machine in self.data.machines]

    def design(self, genes: Any) -> Design:
        counts = zip(self._stations(), genes[self.counts].tolist(), strict=True)
        places = zip(genes[self.ways], genes[self.cells], strict=True)
        shares = zip(self.data.parts, self.fitness(genes).shares.tolist(), strict=True)
        return {
            "machines": {station: count for station, count in counts if count},
            "assignments": {
                self.plant.assignment(self.options[o], self.data.cells[c].cell): 1 for o, c in places
            },
            "contracts": {self.offers[offer].key: 1 for offer in genes[self.suppliers]},
            "shares": {(part.part,): share for part, share in shares if share},
            "shortages": {},
        }
