import tempfile
from pathlib import Path

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from openpyxl import load_workbook

import robustcell as rc
from robustcell.files.atomic import check_writable, replacing
from robustcell.files.sheet import trimmed
from robustcell.models import all_models
from tests.files.plant import TABLES, clean, folder, records, refusal

AWKWARD = [
    "=1+1",
    "007",
    "'=x",
    "#REF!",
    "-5",
    "a;b",
    'a,"b"',
    "a\nb",
    "_x0041_",
    "齿轮",
    "(1",
    "\x1b[0m",
    "Total",
]
names = st.one_of(st.sampled_from(AWKWARD), st.text(st.characters(codec="utf-8"), max_size=6)).filter(trimmed)
numbers = st.one_of(st.floats(0, 1e12), st.just(1.234))
values = st.one_of(
    numbers,
    *(
        st.lists(numbers, min_size=size, max_size=size).map(lambda ends, shape=shape: shape(*sorted(ends)))
        for size, shape in ((2, rc.Interval), (3, rc.Triangular), (4, rc.Trapezoidal))
    ),
    st.just(rc.Membership([1, 2.125, 4], [0, 1, 1 / 3])),
)


def round_trip(case, home):
    for target in ("one.xlsx", "two", "three.json"):
        rc.convert(case, home / target)
        again = rc.load(home / target)
        assert again.to_dict() == case.to_dict()
        case = again


@settings(max_examples=10)
@given(st.lists(st.tuples(names, values), min_size=1, max_size=5, unique_by=lambda pair: trimmed(pair[0])))
@example([(name, 0.1 + 0.2) for name in AWKWARD])
def test_random_names_and_values_survive_every_format(listed):
    ids = [name for name, _ in listed]
    case = rc.Case.from_tables(
        "subcontracting",
        source="  Typed in,\n\nby us. " * 1500,
        cells={"cell": ids, "max_machines": 2, "# note": ids},
        machines=[{"machine": name, "cost": value, "capacity": 1.234} for name, value in listed],
        parts=[{"part": name, "demand": value, "intercell_cost": 0} for name, value in listed],
        operations=[{"part": name, "step": 1, "machine": name, "time": value} for name, value in listed],
        materials={"material": ids},
    )
    with tempfile.TemporaryDirectory() as home:
        round_trip(case, Path(home))


@pytest.mark.parametrize("model", all_models())
def test_a_generated_case_survives_every_format(tmp_path, model):
    round_trip(rc.generate(model, seed=3), tmp_path)


def test_notes_and_other_sheets_are_carried_along(tmp_path):
    cells = "cell,max_machines,foreman\nC1,3,Ana\nC2,4,\n"
    case = rc.load(folder(tmp_path / "plant", cells=cells, minutes="Agreed,in May\n\n=later\n"))
    assert case.to_dict()["tables"]["cells"][0]["foreman"] == "Ana"
    assert case.to_dict()["other_sheets"] == {"minutes": [["Agreed", "in May"], [], ["=later"]]}
    round_trip(case, tmp_path)


def test_a_note_is_not_taken_for_a_column_that_was_left_blank(tmp_path):
    machines = "machine,cost,capacity,owner,max_count,max_count2\nM1,1,9,Ana,,4\nM2,1,9\nM3,1,9\n"
    round_trip(rc.load(folder(tmp_path / "plant", machines=machines)), tmp_path)


def test_a_name_never_becomes_a_formula(tmp_path):
    case = clean().with_tables(cells={"cell": ["=1+1", "007"], "max_machines": [3, 4]})
    case.save(tmp_path / "plant.xlsx")
    case.save(tmp_path / "plant")
    sheet = load_workbook(tmp_path / "plant.xlsx")["cells"]
    assert [(cell.value, cell.data_type) for cell in sheet["A"][1:]] == [("=1+1", "s"), ("007", "s")]
    assert sheet["C2"].value == 3
    assert (tmp_path / "plant" / "cells.csv").read_text() == "cell,max_machines\n'=1+1,3\n007,4\n"


@pytest.mark.parametrize("target", ["plant.xlsx", "plant"])
@pytest.mark.parametrize("model", all_models().values(), ids=all_models())
def test_a_new_case_is_the_template_with_nothing_ignored(tmp_path, model, target):
    case = rc.new(model.name, tmp_path / target)
    assert case == rc.load(model.template)
    assert (case.name, case.ignored) == ("plant", ())
    assert rc.check(case).ok


def test_a_new_workbook_explains_itself(tmp_path):
    rc.new("subcontracting", tmp_path / "plant.xlsx")
    book = load_workbook(tmp_path / "plant.xlsx")
    owned = next(cell for cell in book["machines"][1] if cell.value == "owned")
    assert "Unit: machines" in owned.comment.text and "If blank: 0" in owned.comment.text
    assert book["parts"].column_dimensions["A"].number_format == "@"
    for sheet, listed in (
        ("operations", "'machines'!$A$2"),
        ("pins", '"keep,forbid"'),
        ("pins", "'offers'!$B$2"),
    ):
        assert any(rule.formula1.startswith(listed) for rule in book[sheet].data_validations.dataValidation)


def test_nothing_is_overwritten_unasked(cli):
    assert cli("new", "quality", "plant.xlsx").exit_code == 0
    for words in (("new", "subcontracting"), ("convert", "subcontracting-small")):
        refused = cli(*words, "plant.xlsx")
        assert refused.exit_code == 2 and "--force" in refused.stderr
        assert rc.load("plant.xlsx").model == "quality"
    assert cli("convert", "subcontracting-small", "plant.xlsx", "--force").exit_code == 0
    assert rc.load("plant.xlsx").model == "subcontracting"


def test_saving_over_a_folder_drops_old_tables_and_keeps_other_files(tmp_path):
    folder(tmp_path, **{"plan.txt": "mine"})
    smaller = rc.Case.from_tables("subcontracting", **records() | {"bom": None, "offers": None})
    smaller.save(tmp_path)
    assert rc.load(tmp_path) == smaller
    assert {path.stem for path in tmp_path.iterdir()} == {*TABLES, "plan"} - {"bom", "offers"}


def test_a_path_that_cannot_be_written_is_named(tmp_path):
    assert "there is no folder" in refusal(tmp_path / "none" / "plant.json", check_writable)
    assert "it is a folder" in refusal(tmp_path, check_writable)
    assert "Cannot write a case as .csv" in refusal(tmp_path / "plant.csv", clean().save)
    assert not any(tmp_path.iterdir())


def test_a_failed_write_leaves_the_old_file(tmp_path):
    (path := tmp_path / "plant.json").write_text("old")
    with pytest.raises(KeyboardInterrupt), replacing(path) as temporary:
        temporary.write_text("half")
        raise KeyboardInterrupt
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]
