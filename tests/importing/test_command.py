"""`robustcell import` as a user meets it: questions, the recipe, assumed values, and the way to it."""

import json
import shutil
from pathlib import Path

import pytest
from openpyxl import load_workbook

import robustcell as rc
from robustcell.files.writing import csv_text
from tests.importing import example
from tests.importing.plants import at_mean_demand

HEADER = "Order,Part,Machine,Hours,Qty,Date,Operator"
ROWS = [
    f"W{k},P{k % 2},{machine},{1.5 + k % 3},10,2024-{k // 4 + 1:02}-{[1, 10, 20, 28][k % 4]:02},Worker {k}"
    for k in range(12)
    for machine in ("Saw", "Lathe")
]


def write_log(header=HEADER, rows=ROWS, name="log.csv"):
    Path(name).write_text("\n".join([header, *rows, ""]), encoding="utf-8")


def type_in(sheet, column, value):
    book = load_workbook("plant.xlsx")
    at = [cell.value for cell in book[sheet][1]].index(column) + 1
    for row in range(2, book[sheet].max_row + 1):
        book[sheet].cell(row, at, value)
    book.save("plant.xlsx")


def test_the_shipped_exports_are_the_generated_ones_and_give_their_plant(cli):
    tables = example.tables()
    assert {name: (example.FOLDER / f"{name}.csv").read_text() for name in tables} == {
        name: csv_text(rows) for name, rows in tables.items()
    }
    assert cli("import", "factory-exports").exit_code == 0
    case = rc.load("plant.xlsx")
    assert {(row.cell, row.machine, row.count) for row in case.data.layout} == {
        (bay, kind, count) for kind, (bay, _, count, _, _) in example.TYPES.items()
    }
    booked = sum(float(row[4]) + float(row[5]) for row in tables["bookings"][1:])
    assert 12 * at_mean_demand(case)[0].total() == pytest.approx(booked, rel=1e-4)
    assert case.data.settings.currency == "EUR"
    assert rc.check(case).warnings == rc.check(case).ignored == []


def test_a_role_that_is_lacking_is_asked_for_with_a_map_that_works(cli):
    write_log(HEADER.replace("Machine", "Kostenplatz"))
    run = cli("import", "log.csv")
    assert (run.exit_code, list(Path().glob("plant*"))) == (2, [])
    assert "lacks the role machine" in run.stderr
    assert "--map bookings.machine=Kostenplatz" in run.stderr
    assert cli("import", "log.csv", "--map", "bookings.machine=Kostenplatz").exit_code == 0


def test_people_are_never_copied(cli):
    write_log()
    assert "people's names" in cli("import", "log.csv", "--map", "bookings.machine=Operator").stderr


def test_a_day_and_month_that_nothing_decides_are_asked_for(cli):
    write_log(rows=[f"W{k},P,Saw,1.5,10,0{k}/0{4 - k}/2024," for k in (1, 2, 3)])
    assert "--dates day-first" in cli("import", "log.csv").stderr
    assert cli("import", "log.csv", "--dates", "day-first").exit_code == 0


def test_a_few_bad_rows_are_named_and_many_stop_the_import(cli):
    write_log(rows=[*ROWS, "W1,P1,Saw,soon,10,2024-01-10,"])
    notes = json.loads(cli("import", "log.csv", "--json").stdout)["notes"]
    assert "log.csv, row 26: 'Hours' holds 'soon', which is no length of time." in notes
    write_log(rows=[*ROWS, *["W1,P1,Saw,soon,10,2024-01-10,"] * 8])
    run = cli("import", "log.csv", "--out", "other.xlsx")
    assert (run.exit_code, list(Path().glob("other*"))) == (2, [])
    assert "8 of 32 rows cannot be used" in run.stderr
    assert cli("import", "log.csv", "--out", "other.xlsx", "--unusable", "25%").exit_code == 0


def test_from_and_to(cli):
    write_log()
    run = cli("import", "log.csv", "--from", "2024-02-01", "--to", "2024-03-31", "--json")
    assert json.loads(run.stdout)["periods"] == ["2024-02", "2024-03"]


def test_a_recipe_gives_the_same_case_and_can_be_edited(cli):
    write_log()
    cli("import", "log.csv")
    first, recipe = rc.load("plant.xlsx"), Path("plant.import.toml")
    assert rc.import_case(recipe) == first
    text = recipe.read_text().replace("# hourly_cost = 50", "hourly_cost = 80")
    recipe.write_text(text.replace('Lathe = ["Lathe"]', "").replace('["Saw"]', '["Saw", "Lathe"]'))
    assert "was edited" in cli("import", "log.csv").stderr
    assert cli("import", recipe).exit_code == 0
    case = rc.load("plant.xlsx")
    assert [(row.machine, row.operating_cost) for row in case.data.machines] == [("Saw", 80)]
    assert "hourly costs" not in {each.what for each in case.assumptions}


def test_next_month_the_recipe_takes_new_files_and_new_machines(cli):
    write_log(name="log-1.csv")
    cli("import", "log-*.csv")
    write_log(rows=[f"X{day},P0,Mill,2.5,10,2024-04-{day:02}," for day in (1, 15, 30)], name="log-2.csv")
    run = json.loads(cli("import", "plant.import.toml", "--json").stdout)
    assert (run["log"]["bookings"], run["periods"][-1]) == (27, "2024-04")
    assert any("each is a type of its own: Mill" in note for note in run["notes"])


@pytest.mark.parametrize("copy", ["copy.xlsx", "copy.json", "copy"])
def test_an_assumed_value_is_marked_and_listed_until_it_is_changed(cli, copy):
    write_log()
    cli("import", "log.csv")
    assert load_workbook("plant.xlsx")["machines"]["D2"].fill.fgColor.rgb.endswith("FFF2A8")
    assert "machine prices" in cli("check", "plant.xlsx").stdout
    type_in("machines", "price", 123_000)
    listed = " ".join(rc.check(rc.convert("plant.xlsx", copy) and copy).assumed)
    assert "machine prices" not in listed
    assert "hourly costs" in listed


def test_an_edited_case_is_replaced_only_when_forced_and_keeps_what_was_typed(cli):
    write_log()
    assert [cli("import", ".").exit_code for _ in range(2)] == [0, 0]
    type_in("machines", "price", 123_000)
    assert "was edited since" in cli("import", ".").stderr
    assert cli("import", ".", "--force").exit_code == 0
    assert {row.price for row in rc.load("plant.xlsx").data.machines} == {123_000}
    assert "is a case already" in cli("import", "plant.xlsx", "--out", "other.xlsx").stderr


@pytest.mark.parametrize("command", ["check", "solve"])
def test_exports_in_place_of_a_case_lead_to_import(cli, command):
    shutil.copytree(example.FOLDER, "our exports")
    assert 'robustcell import "our exports" --out' in cli(command, "our exports").stderr
    assert "looks like a list of suppliers' prices" in cli(command, "our exports/quotes.csv").stderr
    run = cli(command, "our exports/bookings.csv")
    assert (run.exit_code, run.stderr.count("Error")) == (2, 1)
    assert "looks like a log of bookings" in run.stderr


def test_routings_that_are_read_as_a_matrix_say_that_import_reads_more(tmp_path):
    (path := tmp_path / "shop.csv").write_text("part,step,machine,minutes\nA,1,saw,3\nA,2,mill,4\n")
    assert "robustcell import" in rc.load(path).notes[-2] + rc.load(path).notes[-1]
    path.write_text("part,step,machine\nA,1,saw\nA,2,mill\n")
    assert "robustcell import" not in " ".join(rc.load(path).notes)


@pytest.mark.parametrize(("words", "target"), [((), "plant.xlsx"), (("ours.xlsx",), "ours.xlsx")])
def test_new_starts_a_whole_plant_and_its_first_tables_are_enough(cli, words, target):
    assert cli("new", *words).exit_code == 0
    book = load_workbook(target)
    first = book.worksheets[0]["A2"].value
    assert first.startswith("These tables are enough to begin: cells (cell); machines")
    for sheet in book.worksheets[2:]:
        if f" {sheet.title} (" not in first:
            sheet.delete_rows(2, sheet.max_row)
    book.save(target)
    assert (rc.load(target).model, rc.check(target).ok) == ("factory", True)
