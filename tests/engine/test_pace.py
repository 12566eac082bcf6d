import math
from types import SimpleNamespace

import pytest

from robustcell.engine.pace import Pace


def gives_up_at(bound_at, seconds=40):
    """The best design costs 100, and the relaxation's bound is 99."""
    clock = SimpleNamespace(elapsed=0, remaining=seconds, expired=False)
    clock.stop = lambda: setattr(clock, "expired", True)
    pace = Pace(clock, SimpleNamespace(value=100, bound=99))
    for clock.elapsed in range(1, 40):
        clock.remaining = seconds - clock.elapsed
        pace.hear(bound_at(clock.elapsed))
        if clock.expired:
            assert pace.gave_up
            return clock.elapsed
    return None


@pytest.mark.parametrize("bound", [90, -math.inf])
def test_a_stalled_bound_is_given_a_quarter_of_the_time(bound):
    assert gives_up_at(lambda _: bound) == 10


def test_a_bound_that_will_catch_up_is_waited_for():
    assert gives_up_at(lambda now: 90 + 0.3 * now) is None  # 99 after 30 s


def test_a_bound_that_is_near_is_waited_for_though_it_stalls():
    assert gives_up_at(lambda _: 98.5) is None


def test_a_bound_that_has_only_just_come_is_waited_for():
    assert gives_up_at(lambda now: -math.inf if now < 9 else 90) == 18


def test_with_no_time_limit_the_solver_never_gives_up():
    assert gives_up_at(lambda _: 90, seconds=math.inf) is None
