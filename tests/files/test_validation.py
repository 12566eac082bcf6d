"""Bad input names its table, row, column and mend."""

import pytest

import robustcell as rc
from tests.files.plant import TABLES, clean, folder, refusal


@pytest.mark.parametrize(
    ("table", "old", "new", "message"),
    [
        (
            "operations",
            "M2",
            "M22",
            "row 4, column machine: machine 'M22' is not in machines. Did you mean 'M2'?",
        ),
        ("bom", "P2,T1", "P1,T1", "row 3, column material: part 'P1', material 'T1' is a duplicate of row 2"),
        ("machines", "900", "-900", "row 4, column cost: -900 is negative"),
        ("machines", "900", "900 ± 200%", "[-900, 2700] can be negative"),
        ("machines", "900", "NaN", "row 4, column cost: 'NaN' is not a number"),
        ("machines", "900", "1e999", "inf is not a finite number"),
        ("machines", "900", "1e20", "past the limit of 1e+15"),
        ("machines", "900", "", "row 4, column cost: it is blank"),
        ("machines", "capacity", "hours", "the column capacity is missing"),
        ("machines", "capacity", "capcity", "Did you mean 'capacity'?"),
        ("parts", "460, 510", "510, 460", "row 2, column demand: (510, 460, 530) is out of order"),
        ("cells", "3", "3.5", "3.5 is not a whole number"),
        ("cells", "3", "3 ± 1", "is uncertain, which max_machines may not be"),
        ("offers", "0.05", "5", "For 5 per cent, write 5%"),
        ("offers", "reject_rate", "rejct_rate", "Did you mean 'reject_rate'?"),
        ("offers", "reject_rate", "dealy", "Did you mean 'delay'?"),
        ("offers", "reject_rate", "price_max", "Did you mean 'price_high'?"),
        ("cells", "C1,3\nC2,4\n", "", "cells.csv has no rows"),
        ("settings", "subcontracting", "subcontract", "Did you mean 'subcontracting'?"),
        ("settings", "value\n", "value\nformat_version,2\n", "Upgrade robustcell"),
        ("settings", "value\n", "value\n,0.1\n", "row 2: '0.1' has no key"),
        ("settings", "model,", "modle,", "did you mean 'model'?"),
    ],
)
def test_one_slip_gives_one_fault(tmp_path, table, old, new, message):
    [fault] = refusal(folder(tmp_path, **{table: TABLES[table].replace(old, new)})).splitlines()
    assert fault.startswith(f"{table}.csv")
    assert message in fault


def test_all_faults_come_at_once(tmp_path):
    spoilt = {
        "machines": TABLES["machines"].replace("900", "x"),
        "bom": TABLES["bom"].replace("P1", "P9") + "P2,T2,1\n",
        "cells": None,
    }
    assert len(refusal(folder(tmp_path, **spoilt)).splitlines()) == 4


def test_a_fault_in_every_row_is_counted_not_listed(tmp_path):
    cells = "cell,max_machines\n" + "".join(f"C{n},many\n" for n in range(500))
    faults = refusal(folder(tmp_path, cells=cells)).splitlines()
    assert len(faults) == 9 and "492 more" in faults[-1]


def test_the_model_adds_its_own_checks(tmp_path):
    message = refusal(folder(tmp_path, parts=TABLES["parts"] + "P3,10,1\n"))
    assert "parts.csv, row 4, column part: 'P3' has no row in operations" in message


def test_a_misspelt_table_or_setting_is_a_fault(tmp_path):
    assert "Did you mean 'pins'?" in refusal(folder(tmp_path, pin="rule,decision\nkeep,machines\n"))
    message = refusal(
        {"max_rejects_rate": 0.2}, lambda values: rc.load("quality-small").with_tables(settings=values)
    )
    assert "Did you mean 'max_reject_rate'?" in message


def test_what_is_not_read_is_named(tmp_path):
    case = rc.load(folder(tmp_path, cells="cell,max_machines,least\nC1,3,1\nC2,4,1\n", budget="year\n2026\n"))
    assert case == clean()
    assert "no column of cells: least. Optional and not given: min_machines." in case.ignored[0]
    assert case.ignored[1].startswith("budget.csv: ignored")


def test_ids_that_look_like_other_things_stay_text(tmp_path):
    names = ["007", "7", "NA", "1e3", "None", "Total", "two words", "é", "<script>", "[/b]", "$x$", "#5"]
    cells = "cell,max_machines\n" + "".join(f"{name},2\n" for name in names)
    assert [row.cell for row in rc.load(folder(tmp_path, cells=cells)).data.cells] == names


def test_a_dropped_leading_zero_is_suggested(tmp_path):
    tables = {"materials": "material\n007\nT2\n", "bom": TABLES["bom"].replace("T1", "7")}
    assert "Did you mean '007'? A spreadsheet drops leading zeros" in refusal(folder(tmp_path, **tables))


def test_low_and_high_columns(tmp_path):
    def demands(second):
        parts = f"part,demand_low,demand,Demand High,intercell_cost\nP1,460,510,530,0.5\nP2,{second},2\n"
        return [row.demand for row in rc.load(folder(tmp_path, parts=parts)).data.parts]

    assert demands("600,,700") == [rc.Triangular(460, 510, 530), rc.Interval(600, 700)]
    assert demands(",650,")[1] == 650
    assert type(demands("650,650,650")[1]) is float
    assert "row 3, column demand: demand_low is given without demand_high" in refusal("600,650,", demands)


def test_a_table_of_nothing_but_defaults_is_implied(tmp_path):
    case = rc.load(folder(tmp_path, materials=None))
    assert [(row.material, row.reject_penalty) for row in case.data.materials] == [("T1", 0), ("T2", 0)]
    assert "materials" not in case.tables


@pytest.mark.parametrize("name", rc.examples())
def test_the_model_is_told_from_the_tables(name):
    case = rc.load(name)
    told = rc.Case.from_dict({key: x for key, x in case.to_dict().items() if key in ("tables", "settings")})
    assert told.model == case.model
    assert "No model is named" in told.notes[0]


def test_tables_that_tell_no_model_are_refused(tmp_path):
    (tmp_path / "sales.csv").write_text("month,units\n1,2\n")
    assert "No model is named" in refusal(tmp_path)


PINS = "rule,decision,cell,machine,supplier,count\n"


def test_pins_are_read(tmp_path):
    case = rc.load(folder(tmp_path, pins=PINS + "Keep,machines,C1,M2,,2\nforbid,contracts,,,S1,\n"))
    assert [(pin.rule, pin.cell, pin.material, pin.supplier, pin.count) for pin in case.data.pins] == [
        ("keep", "C1", None, None, 2),
        ("forbid", None, None, "S1", None),
    ]


@pytest.mark.parametrize(
    ("pin", "message"),
    [
        ("keep,machines,C9,M2,,", "column cell: cell 'C9' is not in cells"),
        ("forbid,contracts,,,S9,", "column supplier: supplier 'S9' is not in offers"),
        ("keep,machines,C1,M2,S1,", "column supplier: the decision machines has no supplier"),
        ("forbid,machines,C1,M2,,2", "column count: forbid takes no count"),
        ("keep,machine,C1,M2,,", "Did you mean 'machines'?"),
    ],
)
def test_a_pin_must_fit_its_decision(tmp_path, pin, message):
    [fault] = refusal(folder(tmp_path, pins=PINS + pin)).splitlines()
    assert fault.startswith("pins.csv, row 2") and message in fault


def test_a_source_that_is_no_case_says_what_to_give(tmp_path):
    assert "Did you mean 'quality-small'?" in refusal("quality-smal")
    assert "holds no CSV tables" in refusal(tmp_path)
    assert "Give its folder" in refusal(folder(tmp_path) / "settings.csv")
    for text, message in [
        ("{", "line 1, column 2"),
        ("[]", "no JSON object"),
        ('{"design": {}}', "a result"),
    ]:
        (tmp_path / "case.json").write_text(text)
        assert message in refusal(tmp_path / "case.json")
