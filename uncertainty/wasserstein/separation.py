"""Where each sample's mass goes: the outcome whose cost, less a price times its distance, is the highest.

Where the cost is convex in each value, every value then stays at the sample's number or goes to an end.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from scipy import sparse

from robustcell.uncertainty.lp.clock import Clock
from robustcell.uncertainty.lp.matrix import Flags, Floats, Ints, Matrix
from robustcell.uncertainty.lp.solver import Solver
from robustcell.uncertainty.parametric.fixing import Remainder
from robustcell.uncertainty.two_stage.interior import not_convex
from robustcell.uncertainty.two_stage.linearisation import Linearisation
from robustcell.uncertainty.two_stage.recourse import Plans
from robustcell.uncertainty.two_stage.separation import table_of
from robustcell.uncertainty.two_stage.stages import Stages
from robustcell.uncertainty.wasserstein.ball import Ball
from robustcell.uncertainty.wasserstein.blocks import Blocks

FEW_OUTCOMES = 256  # for each sample; so few are re-planned sooner than a MILP is solved
BATCH = 512  # outcomes
MOST_STEPS = 10  # of an ascent


class Separation:
    """Holds a design and a `price` of distance, and keeps the worst `outcomes` found, one for each sample."""

    def __init__(
        self, stages: Stages, ball: Ball, blocks: Blocks, values: Floats, price: float, solver: Solver
    ) -> None:
        self.stages, self.ball, self.blocks = stages, ball, blocks
        self.values, self.price, self.solver = values, price, solver
        self.outcomes = ball.samples.copy()
        self._net = np.full((len(ball), blocks.count + 1), -math.inf)
        self._planner = Linearisation(stages, values, solver)
        self.failed = bool(self._planner.recourse.broken)  # the design has no plan in some outcome

    @property
    def worth(self) -> Floats:
        """For each sample, the cost of its outcome less the price of the way there."""
        return np.asarray(self._net.sum(axis=1))

    def _try(self, samples: Ints, outcomes: Floats, clock: Clock) -> Plans | None:
        """Keep what is worse, block by block. None if time ran out, or some outcome has no plan."""
        plans = self._planner.plans(outcomes, clock)
        if len(plans.cost) < len(outcomes):
            return None
        net = self.blocks.costs(outcomes, self._planner.recourse.values(plans))
        net -= self.price * self.blocks.summed(self.ball.shifts(samples, outcomes))
        net = np.where(np.isfinite(plans.cost)[:, None], net, plans.cost[:, None])
        for sample in np.unique(samples).tolist():
            own = np.flatnonzero(samples == sample)
            highest, worst = net[own].max(axis=0), own[net[own].argmax(axis=0)]
            moved = np.flatnonzero((highest > self._net[sample])[self.blocks.of_value])
            self.outcomes[sample, moved] = outcomes[worst[self.blocks.of_value[moved]], moved]
            self._net[sample] = np.maximum(self._net[sample], highest)
        self.failed |= bool((plans.cost == math.inf).any())
        return None if self.failed else plans

    def ascend(self, samples: Ints, outcomes: Floats, clock: Clock) -> bool:
        """From each outcome, make every move that the duals say pays, until none does. False if cut short."""
        for _ in range(MOST_STEPS):
            if not len(samples):
                break
            if (plans := self._try(samples, outcomes, clock)) is None:
                return False
            stops = self.ball.stops(samples)
            net = self._planner.gains(outcomes, plans, stops) - self.price * self.ball.shifts(samples, stops)
            staying = -self.price * self.ball.shifts(samples, outcomes)
            best = np.take_along_axis(stops, net.argmax(axis=0)[None], axis=0)[0]
            pays = net.max(axis=0) > staying + 1e-9 * np.abs(plans.cost)[:, None]
            going = pays.any(axis=1)
            samples, outcomes = samples[going], np.where(pays, best, outcomes)[going]
        return True

    @property
    def is_small(self) -> bool:
        return self._size(self.ball.may_move) <= FEW_OUTCOMES

    def _size(self, moves: Flags) -> float:
        """How many outcomes a sample has in its largest block."""
        sizes = np.bincount(self.blocks.of_value, np.log(1 + moves.sum(axis=0)), 1)
        return round(math.exp(min(sizes.max(), 100)))

    def ceilings(self, clock: Clock, gap: float) -> Floats | None:
        """For each sample, what no outcome is worth more than. None where that could not be shown in time."""
        moves = self.ball.may_move
        if not self.is_small and _is_affine(self.stages):
            dual = _DualProgram(self)
            moves = moves & (dual.steepest > self.price)
            if self._size(moves) > FEW_OUTCOMES and np.isfinite(dual.steepest[:, moves.any(axis=0)]).all():
                return self._by_milp(dual, moves, clock, gap)
        return self.worth if self._enumerate(moves, clock) else None

    def _enumerate(self, moves: Flags, clock: Clock) -> bool:
        """Count through the outcomes of all blocks side by side. Gives up as soon as that cannot finish."""
        size, began = int(self._size(moves)), clock.elapsed
        total = size * len(self.ball)
        if total > 1e9:
            return False
        radix, stride = 1 + moves.sum(axis=0), np.ones(moves.shape[1], dtype=np.int64)
        so_far = np.ones(self.blocks.count, dtype=np.int64)
        for value, block in enumerate(self.blocks.of_value.tolist()):
            stride[value] = so_far[block]
            so_far[block] *= radix[value]
        for start in range(0, total, BATCH):
            samples, number = np.divmod(np.arange(start, min(start + BATCH, total)), size)
            digit = number[:, None] // stride % radix
            stop = np.where(moves[0], digit, 2 * digit)
            outcomes = np.take_along_axis(self.ball.stops(samples), stop[None], axis=0)[0]
            if self._try(samples, outcomes, clock) is None:
                return False
            done = start + len(samples)
            if done < total and (clock.elapsed - began) * (total - done) / done > 2 * clock.remaining:
                return False
        return True

    def _by_milp(self, dual: _DualProgram, moves: Flags, clock: Clock, gap: float) -> Floats | None:
        ceilings, count = np.empty(len(self.ball)), len(self.ball)
        side, value = np.nonzero(moves)
        for sample in range(count):
            part = clock.part(min(1, 2 / (count - sample)))
            found = self.solver.solve(dual.milp(sample, moves), part, gap=gap, branching=True)
            ceilings[sample] = -found.bound
            if found.values is not None:
                made, outcome = found.values[-len(side) :] > 0.5, self.ball.samples[[sample]]
                outcome[0, value[made]] = np.array([self.ball.low, self.ball.high])[side, value][made]
                self._try(np.array([sample]), outcome, clock)
        return np.maximum(ceilings, self.worth) if np.isfinite(ceilings).all() else None


def why_not_convex(stages: Stages) -> str | None:
    """None where the re-planned cost is convex in each value."""
    table = stages.table
    for value in np.flatnonzero(not_convex(stages))[:1]:
        return f"'{table.marks[value].param.name}' multiplies a variable that adapts, or is in a function"
    for column in np.flatnonzero(table.integer & stages.copied[:-1])[:1]:
        return f"'{table.variables[column].name}' adapts and is a whole number"
    return None


def _is_affine(stages: Stages) -> bool:
    return why_not_convex(stages) is None and stages.table.terms.product.max() <= len(stages.table.values)


class _DualProgram:
    """The dual of the recourse, whose feasible set no outcome changes, and in which each slope is linear.

    `steepest` is the most that lowering each value by its whole width can add, and in a second line, raising.
    """

    def __init__(self, separation: Separation) -> None:
        stages, self.ball, self.price = separation.stages, separation.ball, separation.price
        table = table_of(Remainder(stages.replanned, stages.design, separation.values[stages.design]))
        primal, terms = table.matrix(self.ball.low), table.terms
        moving, widths = terms.product > 0, self.ball.high - self.ball.low
        value = terms.product[moving] - 1
        slopes = sparse.csr_array(
            (terms.weight[moving] * widths[value], (terms.row[moving], value)),
            (table.height + 1, len(widths)),
        )
        # Every row and bound as `rows @ y >= limits + rises @ (outcome - low) / widths`.
        rows = sparse.vstack([primal.rows, sparse.eye_array(primal.width)])
        rises = sparse.vstack([-slopes[:-1], sparse.csr_array((primal.width, len(widths)))])
        limits = np.concatenate([primal.row_lower, primal.lower, -primal.row_upper, -primal.upper])
        kept = np.flatnonzero(np.isfinite(limits))
        self.limits, self.rises = limits[kept], sparse.vstack([rises, -rises], "csr")[kept].T.tocsr()
        self.offset, self.direct = primal.offset, slopes[[-1]].toarray()[0]
        none, transposed = np.zeros(len(kept)), sparse.vstack([rows, -rows], "csr")[kept].T.tocsr()
        self.matrix = Matrix(none, transposed, primal.cost, primal.cost, none, none + math.inf, none > 0)
        session = separation.solver.session()
        self.steepest = np.full((2, len(widths)), math.inf)
        for side, k in np.ndindex(self.steepest.shape):
            sign = 2 * side - 1
            found = session.solve(replace(self.matrix, cost=-sign * self.rises[[k]].toarray()[0]))
            if found.status == "optimal":
                self.steepest[side, k] = sign * self.direct[k] - found.objective

    def milp(self, sample: int, moves: Flags) -> Matrix:
        """Minus the worth. After the duals comes what each move earns, then whether it is made."""
        side, value = np.nonzero(moves)
        sign, count = 2.0 * side - 1, len(side)
        place = self.ball.shifts(np.array([sample]), self.ball.low[None])[0]
        distance = np.where(side, 1 - place[value], place[value])
        most = self.steepest[side, value] - self.price
        least = np.minimum(-self.steepest[1 - side, value] - self.price, 0)
        earns, slopes = sparse.eye_array(count), sparse.diags_array(sign) @ self.rises[value]
        rows = sparse.block_array(
            [[-slopes, earns, sparse.diags_array(-least)], [None, earns, sparse.diags_array(-most)]]
        )
        limits = np.append(sign * self.direct[value] - self.price - least, np.zeros(count))
        cost, offset = -self.limits - place @ self.rises, -self.offset - float(self.direct @ place)
        matrix = replace(self.matrix, cost=cost, offset=offset).with_columns(-distance, 0, math.inf)
        matrix = matrix.with_binaries(count)
        return matrix.with_rows(rows, np.full(2 * count, -math.inf), limits)
