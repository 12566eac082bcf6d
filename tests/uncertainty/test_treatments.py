import json

import pytest

from robustcell.uncertainty import (
    TREATMENTS,
    Adaptive,
    Box,
    Budget,
    Credibility,
    Ellipsoid,
    Expected,
    InputError,
    Jimenez,
    Scenarios,
    Triangular,
    Verdegay,
    options_of,
    treatment_named,
)


@pytest.mark.parametrize(
    ("treatment", "low", "high"),
    [
        (Expected(), 3.5, 3.5),
        (Box(), 0, 10),
        (Budget(1, cut=0.5), 1, 6),
        (Credibility(0.5), 2, 2),
        (Credibility(0.75), 1, 6),
        (Credibility(0.25), 6, 1),
        (Jimenez(1), 1, 6),
        (Jimenez(0.2), 5, 2),
    ],
)
def test_stand_ins(treatment, low, high):
    value = Triangular(0, 2, 10)
    assert [treatment.stand_in(value, side) for side in ("low", "high")] == pytest.approx([low, high])


@pytest.mark.parametrize("name", TREATMENTS)
def test_a_treatment_is_rebuilt_from_its_name_and_options(name):
    treatment = treatment_named(
        name, **{o: 3 if o in ("scenarios", "failures") else 0.5 for o in options_of(name)}
    )
    assert treatment_named(treatment.name, **json.loads(json.dumps(treatment.options()))) == treatment


def test_treatments_print_briefly():
    shown = map(str, [Budget(2), Box(0.5), Scenarios(risk=0.5)])
    assert list(shown) == ["budget 2", "box, cut 0.5", "scenarios 50, risk 0.5"]


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: treatment_named("box", gamma=2), "does not use --gamma.*budget or adaptive"),
        (lambda: treatment_named("budget", gamma=None), "needs --gamma"),
        (lambda: treatment_named("bugdet"), "Did you mean 'budget'"),
        (lambda: Budget(-1), "0 or more"),
        (lambda: Budget(1, per_row={"load": -1}), "'load'"),
        (lambda: Adaptive(float("nan")), "finite"),
        (lambda: Ellipsoid(1, cut=2), "from 0 to 1"),
        (lambda: Credibility(95), "from 0 to 1"),
        (lambda: Scenarios(2.5), "whole"),
        (lambda: Scenarios(outcomes=[]), "from 1 to 10000"),
        (lambda: Scenarios(7, outcomes=[{}, {}]), "7 scenarios are asked for, but 2 outcomes"),
        (lambda: Scenarios(cvar_level=1), "below 1"),
        (lambda: Verdegay({}, 0.5), "Name the soft rows"),
    ],
)
def test_bad_options_are_refused(make, words):
    with pytest.raises(InputError, match=words):
        make()
