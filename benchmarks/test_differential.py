"""The differential run: both solvers against enumeration, under every treatment, at mixed magnitudes."""

import pytest

from tests.differential import cases, own_models

BATCH = 250


@pytest.mark.parametrize("first", range(0, 1500, BATCH))
@pytest.mark.parametrize("family", [own_models, cases], ids=["own models", "cases"])
def test_no_disagreement(family, first):
    assert [fault for seed in range(first, first + BATCH) for fault in family.disagreements(seed)] == []
