"""Logs that are written from random plants, in any style, give the plants back."""

import json
import random
from statistics import fmean

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import robustcell as rc
from robustcell.uncertainty.values import Uncertain
from tests.importing.plants import Plant
from tests.importing.styles import DATES, DURATIONS, FORMATS, HEADINGS, Style

STYLES = st.builds(
    Style,
    st.sampled_from(list(HEADINGS)),
    st.sampled_from(list(DURATIONS)),
    st.sampled_from(DATES),
    st.sampled_from(FORMATS),
    st.sampled_from(["as booked", "newest first", "shuffled"]),
    st.booleans(),
    st.booleans(),
)


def assert_round_trip(plant, style, folder, seed):
    bookings = list(plant.bookings())
    case = rc.import_case(style.write(folder, bookings, random.Random(seed)))
    used = {
        name: {each.machine for each in bookings} & {*machines} for name, machines in plant.machines.items()
    }
    # A type of one machine keeps that machine's name.
    types = {
        name: min(machines) if len(machines) == 1 else name for name, machines in used.items() if machines
    }
    assert {row.machine: row.count for row in case.data.layout} == {
        types[name]: len(used[name]) for name in types
    }
    steps, history = case.data.grouped("operations", "part"), case.tables["history"]
    assert {row.part for row in case.data.parts} == plant.routes.keys()
    for row in case.data.parts:
        route, past = plant.routes[row.part], plant.demand[row.part]
        assert [step.machine for step in steps[row.part]] == [types[name] for name, _, _ in route]
        assert [60 * step.time for step in steps[row.part]] == pytest.approx(
            [t for _, t, _ in route], rel=1e-4
        )
        assert [60 * step.setup_time for step in steps[row.part]] == pytest.approx(
            [s for _, _, s in route], rel=1e-4
        )
        assert row.batch == pytest.approx(fmean(plant.quantities[row.part]), rel=1e-5)
        assert list(history[f"parts.demand[{row.part}]"]) == past
        assert (row.low("demand"), row.high("demand")) == (min(past), max(past))
        mean = row.demand.defuzzify("centroid") if isinstance(row.demand, Uncertain) else row.demand
        assert mean == pytest.approx(fmean(past), rel=1e-5)
    assert "Worker 77" not in json.dumps(case.to_dict())


@settings(max_examples=30)
@given(st.integers(0, 10**6), STYLES)
def test_a_log_gives_its_plant_back(tmp_path_factory, seed, style):
    plant = Plant(seed, parts=3 + seed % 4, types=3 + seed % 3, months=2 + seed % 5)
    assert_round_trip(plant, style, tmp_path_factory.mktemp("log"), seed)


@pytest.mark.parametrize("language", HEADINGS)
def test_every_language(tmp_path, language):
    duration = ["decimal", "minutes", "start and end"][len(language) % 3]
    assert_round_trip(Plant(1), Style(language, duration), tmp_path, 1)
