"""Ctrl-C may come at any moment. It gives an answer or a KeyboardInterrupt, and never another error."""

import signal
import threading
from contextlib import suppress

import numpy as np
import pytest

import robustcell as rc
from robustcell.uncertainty.lp import clock
from tests.risk.shops import event, sourced_from, two_sources

MOMENTS = 12


class PressedAtLook(threading.Event):
    """Ctrl-C comes just as the work looks for it for the given time."""

    def __init__(self, look):
        super().__init__()
        self.look, self.looks = look, 0

    def is_set(self):
        if signal.getsignal(signal.SIGINT) is clock._on_ctrl_c:
            self.looks += 1
            if self.looks == self.look:
                self.set()
        return super().is_set()


QUICK = {"method": "exact", "solver": "highs", "threads": 1}
WORK = {
    "evaluate": lambda case: rc.evaluate(case, sourced_from("Near"), 60, threads=1),
    "stress": lambda case: rc.stress(case, sourced_from("Near"), pairs=True),
    "scenarios": lambda case: rc.solve(case, treatment=rc.Scenarios(4), samples=30, **QUICK),
    "adaptive": lambda case: rc.solve(case, treatment=rc.Adaptive(1, failures=1), samples=0, **QUICK),
    "compare": lambda case: rc.compare(case, samples=30, **QUICK),
}


@pytest.mark.parametrize("work", WORK.values(), ids=list(WORK))
def test_ctrl_c_at_any_moment(work, monkeypatch):
    case = two_sources(event(probability=0.3), demand=rc.Interval(60, 150))
    monkeypatch.setattr(clock, "_ctrl_c", never := PressedAtLook(0))
    assert not work(case).interrupted
    stopped = 0
    for look in np.unique(np.linspace(1, never.looks, MOMENTS, dtype=int)):
        monkeypatch.setattr(clock, "_ctrl_c", PressedAtLook(look))
        with suppress(KeyboardInterrupt):
            answer = work(case)
            assert str(answer) and answer.to_json()
            stopped += answer.interrupted
    assert stopped
