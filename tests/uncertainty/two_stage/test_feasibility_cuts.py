import itertools

import numpy as np
import pytest

from robustcell.solvers import open_solver
from robustcell.uncertainty.lp.clock import Clock
from robustcell.uncertainty.parametric.program import Parametric
from robustcell.uncertainty.two_stage.feasibility_cuts import FeasibilityCuts
from robustcell.uncertainty.two_stage.recourse_bounds import Deviations
from robustcell.uncertainty.two_stage.stages import stages_of
from tests.uncertainty.two_stage.test_ccg_and_saa import RandomWorkshop


@pytest.mark.parametrize(("seed", "budget"), list(itertools.product(range(3), [1, 2])))
def test_a_cut_rules_out_its_own_design_and_none_that_serves_every_outcome(seed, budget):
    workshop = RandomWorkshop(seed)
    table = Parametric(workshop.model(), {"u": dict(enumerate(workshop.values))})
    stages = stages_of(table, first_stage=["machines"])
    rises = Deviations(np.arange(5), np.array([value.high for value in table.values]))
    moved = (np.isin(np.arange(5), chosen) for chosen in itertools.combinations(range(5), budget))
    outcomes = [np.where(each, rises.end, table.centre) for each in moved]
    sound, cuts = [], []
    with open_solver("highs") as solver:
        finder, session = FeasibilityCuts(stages, ~stages.adapts, rises, solver), solver.session()
        for counts in itertools.product(range(5), repeat=2):
            design = np.zeros(table.width)
            design[stages.design] = counts
            held = (table.matrix(each).fixed(stages.design, np.array(counts)) for each in outcomes)
            found = list(finder.against(design, budget, Clock(), margin=1))
            assert all(slopes @ design > most for slopes, most in found)
            cuts += found
            sound += [design] * all(session.solve(each).status == "optimal" for each in held)
    assert cuts and sound
    assert all(slopes @ design <= most for slopes, most in cuts for design in sound)
