"""A slice of the differential run. `benchmarks/test_differential.py` has the whole."""

import pytest

from tests.differential import cases, own_models


@pytest.mark.parametrize("seed", range(3 * len(own_models.TREATMENTS)))
def test_own_models_agree_with_enumeration_at_any_magnitude(seed):
    assert own_models.disagreements(seed) == []


@pytest.mark.parametrize("seed", range(2 * len(cases.TREATMENTS)))
def test_cases_agree_with_enumeration_at_any_magnitude(seed):
    assert cases.disagreements(seed) == []
