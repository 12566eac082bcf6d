"""What a release offered keeps working, and what it saved opens whole."""

import importlib
import inspect
import json
import re
import shutil
from pathlib import Path

import pytest

import robustcell as rc
from robustcell.results.serialisation import FORMAT_VERSION
from tests.compatibility.surface import MODULES, pinned, surface
from tests.conftest import ROOT

FORMATS = [Path(__file__).parent / f"format-{number}" for number in range(1, FORMAT_VERSION + 1)]
ANSWERS = ["result", "comparison", "evaluation", "frontier", "simulation", "sweep", "study-results/study"]


def test_nothing_public_is_lost():
    assert pinned() - surface() == set()


def test_nothing_becomes_public_by_accident():
    assert surface() - pinned() == set(), "if it is meant, run: python -m tests.compatibility.surface"


def test_the_reference_names_everything_public():
    named = set(re.findall(r"`(\w+)", (ROOT / "docs/reference.md").read_text(encoding="utf-8")))
    assert {name for module in MODULES for name in importlib.import_module(module).__all__} - named == set()


def test_a_public_function_explains_every_parameter():
    things = [getattr(m, name) for m in map(importlib.import_module, MODULES) for name in m.__all__]
    unexplained = [
        f"{function.__name__}({parameter})"
        for function in filter(inspect.isfunction, things)
        for parameter in inspect.signature(function).parameters
        if not re.search(rf"^ *\**{parameter}:", function.__doc__ or "", re.MULTILINE)
    ]
    assert unexplained == [], "give each a line under Args in the docstring"


def holds(now, then):
    """Whether everything that was there still is, with whatever has been added since."""
    if isinstance(then, dict):
        return all(key in now and holds(now[key], x) for key, x in then.items() if key != "format_version")
    if isinstance(then, list):
        return len(now) == len(then) and all(map(holds, now, then))
    return now == then


@pytest.fixture(params=FORMATS, ids=lambda folder: folder.name)
def saved(request):
    return request.param


@pytest.mark.parametrize("name", ANSWERS)
def test_a_saved_answer_opens_whole(saved, name):
    answer = rc.load_answer(saved / f"{name}.json")
    assert holds(
        json.loads(answer.to_json()), json.loads((saved / f"{name}.json").read_text(encoding="utf-8"))
    )
    assert str(answer)


@pytest.mark.parametrize("name", ["case.json", "case.xlsx", "case"])
def test_a_saved_case_opens_whole(saved, name):
    case = rc.load(saved / name)
    assert holds(
        case.to_dict()["tables"], json.loads((saved / "case.json").read_text(encoding="utf-8"))["tables"]
    )
    assert rc.solve(case, treatment="mode", samples=0).total_cost == pytest.approx(850)


@pytest.mark.parametrize("name", ["result.json", "result.xlsx"])
def test_a_saved_design_can_be_judged(saved, name):
    assert rc.evaluate(saved / "case.json", saved / name, samples=50).service_level == 1


def test_a_saved_study_resumes(saved, tmp_path):
    shutil.copytree(saved, tmp_path / "copy")
    study = rc.study(tmp_path / "copy/study.toml", workers=1)
    assert study.resumed == study.planned == 2
