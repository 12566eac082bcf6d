"""The design of least worst mean, by column-and-constraint generation.

By duality the worst mean is the least, over a price of distance, of price x radius plus the samples' mean
worth: the most that an outcome costs, less the price of the way there.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from robustcell.uncertainty.lp.matrix import Floats, Ints, Matrix
from robustcell.uncertainty.lp.solver import Solution, SolveContext, relative_gap
from robustcell.uncertainty.two_stage.ccg import design_from
from robustcell.uncertainty.two_stage.extensive_form import ExtensiveForm
from robustcell.uncertainty.two_stage.stages import Stages
from robustcell.uncertainty.wasserstein.ball import Ball
from robustcell.uncertainty.wasserstein.blocks import Blocks
from robustcell.uncertainty.wasserstein.separation import Separation


class Transports:
    """The outcomes that the master problem knows, and the pairs of a sample and an outcome it may go to."""

    def __init__(self, ball: Ball) -> None:
        self.ball = ball
        self._numbers: dict[tuple[float, ...], int] = {}
        self._pairs: dict[tuple[int, int], None] = {}
        every = np.arange(len(ball))
        self.add(every, ball.samples)
        for corner in ball.corners if ball.radius else ():
            self.add(every, np.tile(corner, (len(ball), 1)))

    def add(self, samples: Ints, outcomes: Floats) -> bool:
        """Says whether any pair is new."""
        before = len(self._pairs)
        for sample, outcome in zip(samples.tolist(), outcomes.tolist(), strict=True):
            self._pairs[sample, self._numbers.setdefault(tuple(outcome), len(self._numbers))] = None
        return len(self._pairs) > before

    @property
    def outcomes(self) -> Floats:
        """The distinct samples come first."""
        return np.array(list(self._numbers)).reshape(len(self._numbers), len(self.ball.low))

    @property
    def pairs(self) -> Ints:
        """A line of samples, and one of the numbers of their outcomes."""
        return np.array(list(self._pairs), dtype=np.int64).T

    def master(self, extensive: ExtensiveForm, blocks: Blocks) -> Matrix:
        """After the extensive form's columns: the worth of each sample in each block, and last the price."""
        ball, outcomes, (sample, outcome), count = self.ball, self.outcomes, self.pairs, blocks.count
        costs = blocks.cost_rows(outcomes, extensive.columns, extensive.matrix.width + 1)
        pair, block = np.divmod(np.arange(len(sample) * count), max(count, 1))
        own, shared = costs[outcome[pair] * (count + 1) + block], costs[[count]].toarray()[0]
        worths = sparse.csr_array(
            (np.ones(len(pair)), (np.arange(len(pair)), sample[pair] * count + block)),
            (len(pair), len(ball) * count),
        )
        distances = blocks.summed(ball.shifts(sample, outcomes[outcome]))[pair, block]
        rows = sparse.hstack([own[:, :-1], -worths, sparse.csr_array(-distances[:, None])])
        matrix = replace(extensive.matrix, cost=shared[:-1], offset=float(shared[-1]))
        matrix = matrix.with_columns(np.repeat(ball.probabilities, count), -math.inf, math.inf)
        matrix = matrix.with_columns(np.array([ball.radius]), 0, math.inf)
        return matrix.with_rows(rows, np.full(len(pair), -math.inf), -own[:, [-1]].toarray().ravel())


@dataclass(frozen=True, eq=False)
class Hedge:
    """A design, in the solution's first columns. Its objective is `guaranteed`, or else the worst found."""

    solution: Solution
    guaranteed: bool = True


def least_worst_mean(stages: Stages, ball: Ball, context: SolveContext) -> Hedge:
    """Design for some outcomes, find where each sample's mass would rather go, add those, and repeat."""
    blocks, known, clock = Blocks(stages), Transports(ball), context.clock
    proven = estimated = Solution("no-solution")
    bound, every = -math.inf, np.arange(len(ball))
    while not clock.expired and relative_gap(proven.objective, bound) > context.gap:
        master = known.master(ExtensiveForm(stages, known.outcomes), blocks)
        found, values = design_from(master, context)
        bound = max(bound, found.bound)
        if values is None:
            break
        search = Separation(stages, ball, blocks, values, float(values[-1]), context.solver)
        sample, outcome = known.pairs
        latest = slice(-3 * len(ball), None)
        ascended = not search.is_small and search.ascend(
            np.append(every, sample[latest]),
            np.vstack([ball.samples, known.outcomes[outcome[latest]]]),
            clock,
        )
        toll, planned = search.price * ball.radius, master.objective(values)
        reached = toll + float(ball.probabilities @ search.worth)
        # A proof is wasted on a design that the ascent has refuted, unless it may be the last chance of one.
        is_late = proven.values is None and clock.elapsed > 2 * clock.remaining
        if not search.failed and (
            not ascended or is_late or relative_gap(reached, planned) <= context.gap / 2
        ):
            ceilings = search.ceilings(clock.part(0.7), context.gap / 10)
            ceiling = math.inf if ceilings is None else toll + float(ball.probabilities @ ceilings)
            proven = Solution("feasible", values, ceiling) if ceiling < proven.objective else proven
            reached = toll + float(ball.probabilities @ search.worth)
        if ascended and not search.failed and reached < estimated.objective:
            estimated = Solution("feasible", values, reached)
        refuted = search.failed or relative_gap(reached, planned) > context.gap / 2
        if not (refuted and known.add(every, search.outcomes)):
            if found.status == "unbounded" and not refuted:
                return Hedge(found)
            if found.status != "feasible":
                break
    best = estimated if proven.values is None else proven
    if best.values is None:
        return Hedge(Solution("infeasible" if bound == math.inf else "no-solution", bound=bound))
    optimal = best is proven and relative_gap(best.objective, bound) <= max(context.gap, 1e-8)
    objective = best.objective if best is proven else max(best.objective, bound)
    solution = Solution("optimal" if optimal else "feasible", best.values, objective, min(bound, objective))
    return Hedge(solution, best is proven)
