import pytest
from hypothesis import given
from hypothesis import strategies as st

import robustcell as rc
from robustcell.engine.problem import stand_in
from tests.models.shop.runs import alone

MODELS = ("subcontracting", "quality")


@given(st.sampled_from(MODELS), st.integers(0, 999), st.sampled_from([0, 0.2, 0.9]), st.data())
def test_any_sizes_are_feasible_even_in_the_box(model, seed, spread, draws):
    sizes = {
        name: draws.draw(st.integers(1, 5))
        for name in ("parts", "machines", "cells", "steps", "materials", "suppliers")
    }
    case = rc.generate(model, seed=seed, spread=spread, **sizes)
    assert [len(case.data[name]) for name in ("parts", "machines", "cells", "materials")] == [
        sizes[name] for name in ("parts", "machines", "cells", "materials")
    ]
    assert alone(case, rounds=3, outcome=stand_in(case.data, rc.Box())).best is not None


@pytest.mark.parametrize("model", MODELS)
def test_deciding_together_saves_something(model):
    comparison = rc.compare(rc.generate(model, preset="small", spread=0), threads=1)
    assert comparison.saving > 0.002


@pytest.mark.parametrize("model", MODELS)
def test_one_seed_gives_one_plant_at_any_ordinary_spread(model):
    crisp, fuzzy = (rc.generate(model, seed=5, spread=spread).data for spread in (0, 0.3))
    assert not crisp.uncertain and fuzzy.uncertain
    assert {label: x.centre for label, x in crisp.inputs.items()} == {
        label: x.centre for label, x in fuzzy.inputs.items()
    }
