import pytest

from robustcell.uncertainty import (
    Box,
    Budget,
    Ellipsoid,
    InputError,
    Interval,
    Polyhedron,
    Stress,
    Triangular,
    worst_case,
)
from tests.uncertainty.problems import tiny

UNCERTAIN = {"a": Triangular(0, 1, 4), "b": Triangular(-1, 1, 2), "c": Interval(6, 10)}


def plant():
    m = tiny(
        lambda m: m.a * m.x + m.b * m.y, lambda m: m.x <= m.c, lambda m: m.a * m.x <= m.c, bounds=(-5, 5)
    )
    m.x, m.y = 2, -4
    return m


def test_the_worst_outcome_and_the_rows_that_it_strains():
    worst = worst_case(plant(), UNCERTAIN, Budget(1.5))
    assert worst.objective == pytest.approx(-2 + 8 + 3)
    assert worst.outcome == {"a": {None: 2.5}, "b": {None: -1}}
    assert [(row.name, row.slack, row.holds) for row in worst.rows] == [
        ("rows[2]", -1, False),
        ("rows[1]", 4, True),
    ]
    assert worst.rows[0].outcome == {"a": {None: 4}, "c": {None: 7}}
    assert not worst.holds


def test_other_sets():
    m = plant()
    assert worst_case(m, UNCERTAIN, Ellipsoid(1)).objective == pytest.approx(-2 + 10)
    assert worst_case(m, UNCERTAIN, Polyhedron([m.a <= m.b + 2])).outcome == {"b": {None: -1}}


def test_one_reading_serves_many_solutions():
    m = plant()
    stress = Stress(m, UNCERTAIN, Box())
    assert stress.worst_case().objective == 12
    m.y = 4
    assert stress.worst_case().objective == 16
    m.y.value = None
    with pytest.raises(InputError, match="'y' has no value"):
        stress.worst_case()
