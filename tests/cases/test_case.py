import json
import math
import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import robustcell as rc
from tests.files.plant import clean, folder, records, refusal


def test_values_have_their_declared_types_and_defaults():
    machine = clean().data.machines[0]
    assert machine.as_dict() == {
        "machine": "M1",
        "cost": 2500,
        "capacity": 400,
        "operating_cost": 0,
        "owned": 0,
        "max_count": math.inf,
    }
    assert (type(machine.cost), type(clean().data.cells[0].max_machines)) == (float, int)


def test_dataframes_with_an_index_and_missing_cells(tmp_path):
    frames = {path.stem: pd.read_csv(path) for path in folder(tmp_path).iterdir()}
    frames["machines"] = frames["machines"].set_index("machine").assign(owned=np.nan, max_count=np.inf)
    frames["cells"] = frames["cells"].convert_dtypes().assign(min_machines=pd.NA)
    assert rc.Case.from_tables("subcontracting", **frames) == clean()


@pytest.mark.parametrize("demand", [rc.Triangular(460, 510, 530), (460, 510, 530), np.array([460, 510, 530])])
def test_an_uncertain_cell_from_python(demand):
    parts = {"part": ["P1", "P2"], "demand": [demand, np.int64(650)], "intercell_cost": np.array([0.5, 2])}
    assert clean().with_tables(parts=parts) == clean()


def test_tables_hold_what_was_given_and_are_copies():
    case = clean()
    frame = case.tables["machines"]
    frame.loc[0, "cost"] = 1
    assert case.tables["machines"].to_dict("list")["cost"] == [2500, 1800.5, 900]
    assert "shortage_cost" not in case.tables["parts"]
    assert rc.Case.from_tables(case.model, **case.tables) == case


def test_a_case_is_immutable_and_pickles():
    case = clean()
    with pytest.raises(AttributeError):
        case.name = "other"
    assert pickle.loads(pickle.dumps(case)).to_dict() == case.to_dict()


def test_the_fingerprint_follows_the_content_alone():
    assert rc.Case.from_tables("subcontracting", name="other", **records()).fingerprint == clean().fingerprint
    assert clean().with_tables(cells=[{"cell": "C1", "max_machines": 9}]).fingerprint != clean().fingerprint


def test_changed_cases_are_validated_and_keep_their_places():
    case = rc.load("quality-small")
    assert case.with_settings(max_reject_rate="20%").data.settings.max_reject_rate == 0.2
    assert case.with_settings(max_reject_rate=None).data.settings.max_reject_rate == 1
    assert case.data.settings.max_reject_rate == 0.1
    assert "out of range" in refusal(2, lambda rate: case.with_settings(max_reject_rate=rate))
    assert "has no setting 'colour'" in refusal(2, lambda colour: case.with_settings(colour=colour))
    one_machine = case.tables["machines"].head(1)
    assert "operations.csv, row 3" in refusal(one_machine, lambda frame: case.with_tables(machines=frame))


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"weather": [{"day": 1}]}, "has no table 'weather'"),
        ({"cells": "cells.csv"}, "is not a table"),
        ({"cells": [["C1", 3]]}, "row 1"),
        ({"cells": {"cell": ["C1"], "max_machines": [1, 2]}}, "differ in length"),
        ({"cells": [{"cell": "C1", "max_machines": {}}]}, "table cells, row 1, column max_machines"),
        ({"cells": [{"cell": "C1", "max_machines": 10**400}]}, "not a finite number"),
        ({"settings": {"model": "quality"}}, "name the model 'quality'"),
    ],
)
def test_bad_tables_from_python(tables, message):
    assert message in refusal(tables, lambda tables: clean().with_tables(**tables))


def test_nan_in_json_is_not_a_blank(tmp_path):
    form = clean().to_dict()
    form["tables"]["offers"][0]["reject_rate"] = math.nan
    (tmp_path / "plant.json").write_text(json.dumps(form))
    assert "table offers, row 1, column reject_rate: 'NaN' is not" in refusal(tmp_path / "plant.json")


def test_reading_needs_no_heavy_library(tmp_path):
    clean().save(path := tmp_path / "plant.xlsx")
    code = "import sys, robustcell; robustcell.load(sys.argv[1]); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code, path], check=True, capture_output=True, text=True)
    assert not {"pandas", "openpyxl", "pyomo", "numba"} & set(loaded.stdout.split())
