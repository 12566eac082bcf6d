import openpyxl
import pytest

import robustcell as rc
from tests.plants import gears, workshop


def test_every_answer_saves_with_no_formula(answers, tmp_path):
    for name, answer in answers.items():
        answer.save(tmp_path / f"{name}.xlsx")
        workbook = openpyxl.load_workbook(tmp_path / f"{name}.xlsx")
        assert workbook.sheetnames[0] == "summary"
        assert "f" not in {cell.data_type for sheet in workbook for row in sheet for cell in row}


def test_numbers_are_numbers_and_names_are_text(answers, tmp_path):
    answers["comparison"].save(tmp_path / "out.xlsx")
    workbook = openpyxl.load_workbook(tmp_path / "out.xlsx")
    assert {row[1:] for row in list(workbook["machines"].values)[1:]} == {("=1+1", 1), ("[/b]", 1)}
    totals = next(row for row in workbook["costs under centroid"].values if row[0] == "total")
    assert totals[1:] == pytest.approx([200 + 5 * 350 / 3] * 2)


def test_one_more_lathe(tmp_path):
    # One lathe serves 150 of a demand that is even from 100 to 200; two serve it all.
    operations = [{"part": "gear", "step": 1, "machine": "lathe", "time": 1}]
    case = workshop(
        parts=gears("[100, 200]"), operations=operations, cells=[{"cell": "A", "max_machines": 5}]
    )
    rc.solve(case).save(tmp_path / "result.xlsx")
    assert rc.evaluate(case, tmp_path / "result.xlsx").service_level == pytest.approx(0.5, abs=0.04)
    workbook = openpyxl.load_workbook(tmp_path / "result.xlsx")
    workbook["machines"]["C2"] = 2
    workbook.save(tmp_path / "result.xlsx")
    assert rc.evaluate(case, tmp_path / "result.xlsx").service_level == 1


def test_a_path_that_cannot_be_written_is_refused_before_the_solve(cli, monkeypatch, tmp_path):
    monkeypatch.setattr("robustcell.api.solving.solve", lambda *_, **__: pytest.fail("it solved"))
    (tmp_path / "taken").write_text("a file, not a folder")
    run = cli("solve", "quality-small", "--out", "taken/report.html")
    assert run.exit_code == 2
    assert "taken" in run.stderr
