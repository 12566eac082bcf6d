import math

import pytest

from robustcell.models.core.run import Goal, Incumbent, Run
from robustcell.models.core.search import Restart, cooling
from robustcell.uncertainty.lp.clock import Clock


def temperatures(at_most, repeatable):
    run = Run(None, Goal(()), Incumbent(None, 0.0), Clock(1e9), None, repeatable=repeatable)
    return list(cooling(run, 8.0, 1.0, 4, at_most))


def test_a_cooling_with_no_time_goes_straight_to_cold():
    assert temperatures(0.0, repeatable=False) == [1.0]
    assert temperatures(math.inf, repeatable=False) == pytest.approx([8, 4, 2, 1])


def test_a_repeatable_cooling_is_never_hurried():
    assert temperatures(0.0, repeatable=True) == pytest.approx([8, 4, 2, 1])


def test_only_the_first_restart_hurries_and_only_without_a_design():
    assert Restart(0, 0, None).seconds < 1
    assert Restart(1, 0, None).seconds == Restart(0, 0, {}).seconds == math.inf
