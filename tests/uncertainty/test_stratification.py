import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from robustcell.uncertainty import Discrete, Event, Interval, Triangular
from robustcell.uncertainty.events import Effects
from robustcell.uncertainty.sampling import Drawn
from robustcell.uncertainty.stratification import stratified_scenarios


def scenarios_of(chances, count, seed=0, values=()):
    """Column k is 0 where event k happens, and 1 elsewhere. The `values` come last."""
    names = [f"value {k}" for k in range(len(chances) + len(values))]
    events = Effects([Event(f"E{k}", p, {names[k]: 0}) for k, p in enumerate(chances)], names)
    drawn = Drawn([*[Interval(1, 1)] * len(chances), *values], seed, events=events)
    return stratified_scenarios(names, drawn, count)


def test_few_combinations_are_all_taken_with_their_probabilities():
    found = scenarios_of([0.07, 0.9], 12, values=[Discrete({1: 0.2, 2: 0.5, 5: 0.3})])
    laws = [{0: 0.07, 1: 0.93}, {0: 0.9, 1: 0.1}, {1: 0.2, 2: 0.5, 5: 0.3}]
    wanted = {key: math.prod(map(dict.get, laws, key)) for key in itertools.product(*laws)}
    assert found.exact
    assert dict(zip(map(tuple, found.table.tolist()), found.probabilities, strict=True)) == pytest.approx(
        wanted
    )


@given(
    st.lists(st.sampled_from([1e-6, 0.001, 0.005, 0.02, 0.08]), min_size=1, max_size=20),
    st.integers(0, 10**6),
    st.booleans(),
)
def test_each_event_weighs_as_much_as_it_is_likely(chances, seed, with_range):
    found = scenarios_of(chances, 50, seed, [Triangular(0, 1, 5)] * with_range)
    assert len(found) <= 50 and found.probabilities.min() > 0
    assert found.probabilities.sum() == pytest.approx(1)
    assert found.probabilities @ (found.table[:, : len(chances)] == 0) == pytest.approx(chances, rel=0.01)


def test_events_that_outnumber_the_scenarios_get_more_of_them():
    found = scenarios_of([0.002] * 12, 5, values=[Interval(0, 1)])
    assert len(found) == 13 and "13 scenarios and not 5" in found.notes[1]
    assert found.probabilities @ (found.table[:, :12] == 0) == pytest.approx([0.002] * 12, rel=0.01)


def test_a_rare_number_of_a_discrete_value_is_not_missed():
    for seed in range(5):
        found = scenarios_of([], 20, seed, [Discrete({1: 0.6, 2: 0.399, 900: 0.001}), Interval(0, 1)])
        assert found.probabilities @ (found.table[:, 0] == 900) == pytest.approx(0.001)


def test_weighted_means_are_unbiased_also_where_events_meet():
    def figure(seed):
        found = scenarios_of([0.3, 0.1, 0.2, 0.05, 0.25], 12, seed, [Triangular(0, 0, 3)])
        return found.probabilities @ (found.table[:, 5] * (1 - found.table[:, 0]) * found.table[:, 2])

    assert np.mean([figure(seed) for seed in range(150)]) == pytest.approx(1 * 0.3 * 0.8, rel=0.06)


def test_an_event_that_is_sure_or_impossible_is_no_source_of_doubt():
    found = scenarios_of([1, 0, 0.5], 2)
    assert found.exact and sorted(found.table.tolist()) == [[0, 1, 0], [0, 1, 1]]


def test_events_in_a_stream_leave_the_ranges_alone_whatever_the_chunks():
    values, names = [Interval(2, 6), Interval(3, 3), Triangular(0, 1, 4)], "abc"
    events = Effects([Event("half", 0.2, {"b": 0.5}), Event("more", 0.6, {"b": 4})], names)
    drawn = Drawn(values, 3, events=events)
    outcomes = np.concatenate([drawn.take(0, 7), drawn.take(7, 20_000)])
    assert np.array_equal(outcomes, drawn.take(0, 20_000))
    assert np.array_equal(outcomes[:, ::2], Drawn(values[::2], 3).take(0, 20_000))
    shares = [np.mean(outcomes[:, 1] == number) for number in (3, 1.5, 12, 6)]
    assert shares == pytest.approx([0.32, 0.08, 0.48, 0.12], abs=0.01)
