from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from robustcell.uncertainty import InputError, Interval, Trapezoidal, Triangular
from robustcell.uncertainty.sampling import STREAMS, Drawn, GaussianCopula

VALUES = [Triangular(0, 1, 4), Interval(2, 6), Trapezoidal(1, 2, 3, 5), Interval(0, 1)]
MATRIX = np.array([[1, -0.6], [-0.6, 1]])
LINKS = [GaussianCopula.evenly([0, 1], 0.8), GaussianCopula.by_matrix([2, 3], MATRIX)]


def normal_correlations(outcomes):
    return np.corrcoef(stats.norm.ppf((stats.rankdata(outcomes, axis=0) - 0.5) / len(outcomes)).T)


@given(st.lists(st.integers(0, 300), max_size=6), st.integers(0, 2**70), st.booleans())
def test_outcomes_do_not_depend_on_the_chunking(cuts, seed, linked):
    drawn = Drawn(VALUES, seed, links=LINKS if linked else ())
    ends = [0, *sorted(cuts), 300]
    pieces = [drawn.take(start, stop) for start, stop in pairwise(ends)]
    assert np.array_equal(np.concatenate(pieces), drawn.take(0, 300))


def test_streams_and_seeds_share_no_outcome():
    every = [Drawn(VALUES, seed, stream).take(0, 200) for seed in range(3) for stream in STREAMS]
    assert len(np.unique(every)) == np.size(every)


@pytest.mark.parametrize("links", [(), LINKS])
def test_each_value_keeps_its_own_distribution(links):
    outcomes = Drawn(VALUES, links=links).take(0, 5000)
    laws = [stats.triang(0.25, 0, 4), stats.uniform(2, 4), stats.trapezoid(0.25, 0.5, 1, 4), stats.uniform()]
    assert all(
        stats.kstest(column, law.cdf).pvalue > 0.001 for column, law in zip(outcomes.T, laws, strict=True)
    )


def test_links_give_the_correlations_asked_for_and_no_others():
    wanted = [[1, 0.8, 0, 0], [0.8, 1, 0, 0], [0, 0, 1, -0.6], [0, 0, -0.6, 1]]
    found = normal_correlations(Drawn(VALUES, links=LINKS).take(0, 20_000))
    assert found == pytest.approx(np.array(wanted), abs=0.025)


def test_a_value_that_is_turned_round_moves_against_the_others():
    link = GaussianCopula.evenly([0, 1, 2], 1.0, signs=[1, -1, 1])
    found = normal_correlations(Drawn(VALUES[:3], links=[link]).take(0, 500))
    assert found[0] == pytest.approx([1, -1, 1])


def test_impossible_correlations_are_refused():
    with pytest.raises(InputError, match=r"least that is possible is -0\.5"):
        GaussianCopula.evenly([0, 1, 2], -0.6)
    with pytest.raises(InputError, match="contradict"):
        GaussianCopula.by_matrix([0, 1, 2], np.array([[1, 0.9, 0.9], [0.9, 1, -0.9], [0.9, -0.9, 1]]))
