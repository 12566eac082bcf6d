"""The engine believes the solver-free check, not a model's methods."""

import os
import signal

import pytest

import robustcell as rc
from robustcell.models import model_named
from tests.plants import workshop


@pytest.fixture
def model():
    return type(model_named("subcontracting"))


def test_a_design_that_breaks_a_rule_is_not_taken(model, monkeypatch):
    def search(self, run):
        run.offer({"machines": {}, "assignments": {}, "contracts": {}, "shares": {}})
        return True

    monkeypatch.setattr(model, "search", search)
    assert rc.solve(workshop(), method="search", iterations=1).total_cost == pytest.approx(800)


def test_a_bound_above_a_checked_design_is_not_reported(model, monkeypatch):
    start = rc.solve(workshop())
    monkeypatch.setattr(model, "prove", lambda self, run: run.raise_bound(900) or True)
    result = rc.solve(workshop(), method="exact", start=start)
    assert (result.status, result.bound, result.gap) == ("feasible", None, None)


@pytest.mark.parametrize("procedure", ["integrated", "two-phase"])
def test_ctrl_c_keeps_the_best_design(solver, procedure):
    pressed = []

    def press_once_there_is_a_design(progress):
        if progress.cost is not None and not pressed:
            pressed.append(os.kill(os.getpid(), signal.SIGINT))

    result = rc.solve(
        "quality-heydari",
        method="exact",
        procedure=procedure,
        solver=solver,
        time_limit=600,
        progress=press_once_there_is_a_design,
    )
    assert result.interrupted
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    if procedure == "integrated":
        assert result.status == "feasible"
        assert result.bound <= 858_533.49
        assert result.total_cost >= 857_605.19
    else:
        assert result.phases[0].value >= 125_435.27


@pytest.mark.parametrize(
    "option", [{"time_limit": 0}, {"time_limit": float("nan")}, {"gap": -1}, {"threads": 0}, {"seed": -1}]
)
def test_a_senseless_limit_is_refused(option):
    with pytest.raises(rc.InputError, match=next(iter(option)).replace("_", " ")):
        rc.solve(workshop(), **option)
