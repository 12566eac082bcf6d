import numpy as np
import pytest
from scipy import sparse

from robustcell.solvers import open_solver
from robustcell.uncertainty.lp.clock import Clock
from robustcell.uncertainty.lp.cone_cuts import solve_by_cuts
from robustcell.uncertainty.lp.matrix import Cone, Matrix
from robustcell.uncertainty.lp.solver import Solution


@pytest.mark.parametrize("head_is_whole", [False, True])
def test_two_linear_programs_give_a_solution_to_keep(head_is_whole):
    # The most of 2x + 3y + 6z in the unit ball is 7, the length of (2, 3, 6).
    ball = Matrix(
        cost=np.array([-2.0, -3, -6, 0]),
        rows=sparse.csr_array((0, 4)),
        row_lower=np.zeros(0),
        row_upper=np.zeros(0),
        lower=np.array([0.0, 0, 0, 1]),
        upper=np.array([np.inf, np.inf, np.inf, 1]),
        integer=np.array([False, False, False, head_is_whole]),
        cones=(Cone(3, (0, 1, 2)),),
    )
    allowed = iter(range(2))
    with open_solver("highs", threads=1) as solver:

        def until_time_is_up(*program, **how):
            return Solution("no-solution") if next(allowed, None) is None else solver.solve(*program, **how)

        found = solve_by_cuts(until_time_is_up, ball, Clock())
    assert found.status == "feasible" and np.linalg.norm(found.values[:3]) <= 1 + 1e-9
    assert found.bound <= -7 <= found.objective < -6.9
