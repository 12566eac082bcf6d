import itertools

import numpy as np
import pytest

from robustcell.solvers.highs import HighsSession
from robustcell.uncertainty.lp.clock import Clock
from robustcell.uncertainty.parametric.program import Parametric
from robustcell.uncertainty.two_stage.recourse_bounds import Amendments, Deviations
from tests.uncertainty.two_stage.test_ccg_and_saa import RandomWorkshop


@pytest.mark.parametrize("budget", [2, 2.5, 4])
@pytest.mark.parametrize("seed", range(4))
def test_no_set_of_moves_adds_more_than_the_sum_of_their_rises(seed, budget):
    workshop, solve = RandomWorkshop(seed), HighsSession().solve
    model = workshop.model()
    model.machines.fix(3)
    table = Parametric(model, {"u": dict(enumerate(workshop.values))})
    ends = [
        np.random.default_rng([seed, k]).choice([v.low, v.high, v.high]) for k, v in enumerate(table.values)
    ]
    moves, centre = Deviations(np.arange(5), np.array(ends)), table.centre
    plan = solve(table.matrix(centre))
    rises = Amendments(table, table.matrix(centre), plan.values, centre, moves, budget).rises(solve, Clock())
    assert np.isfinite(rises).sum() >= 3
    for steps in map(np.array, itertools.product({0, budget % 1, 1}, repeat=5)):
        if steps.sum() <= budget and np.count_nonzero(steps % 1) <= 1:
            cost = solve(table.matrix(centre + steps * (moves.end - centre))).objective
            assert cost <= plan.objective + steps[steps > 0] @ rises[steps > 0] + 1e-6
