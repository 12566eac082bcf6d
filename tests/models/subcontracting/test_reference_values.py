import pytest

import robustcell as rc


@pytest.mark.parametrize(
    ("options", "cost"),
    [
        ({}, 106_898.22),
        ({"procedure": "two-phase"}, 107_267.71),
        ({"treatment": "mode"}, 101_475.76),
        ({"treatment": "box"}, 135_691.40),
    ],
)
def test_the_small_case(options, cost, solver):
    result = rc.solve("subcontracting-small", solver=solver, gap=0, samples=0, threads=1, **options)
    assert result.status == "optimal"
    assert result.total_cost == pytest.approx(cost, abs=0.01)


def test_the_papers_example(solver):
    """Its two-phase value is in the search's tests, and that proof in the benchmarks."""
    together = rc.solve("subcontracting-heydari", solver=solver, time_limit=900, threads=1)
    assert (together.status, together.total_cost) == ("optimal", pytest.approx(219_999.76, abs=0.01))
    tables = together.design.records
    assert sorted((row["material"], row["supplier"]) for row in tables["contracts"]) == [
        ("T1", "S3"), ("T2", "S3"), ("T3", "S1"), ("T4", "S1"), ("T5", "S2"),
    ]  # fmt: skip
    assert [row["made"] for row in tables["production"]] == pytest.approx(
        [641.8, 650, 300, 416.7, 700], abs=0.1
    )
