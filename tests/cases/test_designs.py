import json

import pandas as pd
import pytest
from openpyxl import load_workbook

from robustcell.cases.designs import read_design
from robustcell.files.writing import write_csv, write_workbook
from tests.files.plant import clean, refusal

TABLES = {
    "machines": [{"cell": "C1", "machine": "M1", "count": 2}, {"cell": "C2", "machine": "M3", "count": 0}],
    "contracts": [{"material": "T1", "supplier": "S2"}],
    "shares": [{"part": "P1", "share": 0.1 + 0.2}],
    "loads": [{"anything": "else"}],
}
DESIGN = {
    "machines": {("C1", "M1"): 2},
    "assignments": {},
    "contracts": {("T1", "S2"): 1},
    "shares": {("P1",): 0.1 + 0.2},
    "shortages": {},
}


def read(source):
    return read_design(source, clean())


def test_each_source_gives_the_same_design(tmp_path):
    (tmp_path / "result.json").write_text(json.dumps({"model": "subcontracting", "design": TABLES}))
    write_workbook(tmp_path / "result.xlsx", TABLES)
    for name, table in TABLES.items():
        write_csv(tmp_path / f"{name}.csv", table)
    frames = {name: pd.DataFrame(table) for name, table in TABLES.items()}
    for source in (tmp_path / "result.json", tmp_path / "result.xlsx", tmp_path, frames):
        assert read(source) == DESIGN


def test_a_row_added_by_hand_is_read_or_named(tmp_path):
    def added(*row):
        write_workbook(path := tmp_path / "result.xlsx", TABLES)
        book = load_workbook(path)
        book["machines"].append(row)
        book.save(path)
        return path

    assert read(added("C2", "M2", 1))["machines"] == {("C1", "M1"): 2, ("C2", "M2"): 1}
    message = refusal(added("C2", "m2", 1), read)
    assert "sheet machines, row 4, column machine (cell B4)" in message and "Did you mean 'M2'?" in message
    assert "duplicate of row 2" in refusal(added("C1", "M1", 1), read)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ({"design": None}, "holds no design"),
        ({"model": "quality", "design": TABLES}, "is of the model 'quality'"),
        ({"loads": []}, "none of the tables of a design"),
        ({"contracts": [{"material": "T1", "supplier": "S9"}]}, "supplier 'S9' is not in offers"),
        ({"machines": TABLES["machines"], "contract": TABLES["contracts"]}, "Did you mean 'contracts'?"),
    ],
)
def test_what_is_no_design_is_refused(source, message):
    assert message in refusal(source, read)


def test_a_table_that_is_needed_must_be_there():
    assert "no table assignments" in refusal(
        TABLES, lambda source: read_design(source, clean(), ["assignments"])
    )
