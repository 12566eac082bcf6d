import json
from pathlib import Path

import pytest

import robustcell as rc
from tests.files.plant import TABLES, folder


def test_check_says_what_was_read_assumed_and_ignored(cli):
    folder(Path("plant"), cells="cell,max_machines,[/b]\nC1,3,x\nC2,4,\n")
    shown = cli("check", "plant")
    assert shown.exit_code == 0 and "[/b]" in shown.stdout
    answer = json.loads(cli("check", "plant", "--json").stdout)
    assert answer["tables"]["parts"] == {"origin": "parts.csv", "rows": 2, "uncertain": 1}
    assert any("owned is 0, max_count is unlimited" in line for line in answer["assumed"])
    assert (answer["ok"], len(answer["ignored"]), answer["warnings"]) == (True, 1, [])


def test_an_obstacle_exits_1_and_bad_input_2(cli):
    folder(Path("plant"), cells="cell,max_machines\nC1,1\n")
    blocked = cli("check", "plant")
    assert blocked.exit_code == 1 and "The cells hold 1 machine" in blocked.stdout
    folder(Path("plant"), cells="cell,max_machines\nC1,x\n")
    refused = cli("check", "plant", "--json")
    assert (refused.exit_code, refused.stdout) == (2, "")


@pytest.mark.parametrize(
    ("table", "old", "new", "warning"),
    [
        ("operations", "0.75", "45", "same unit"),
        ("machines", "900", "0.9", "machines.csv, row 4, column cost: it is 0.9"),
        ("parts", "530", "53000", "very wide"),
        ("offers", "T2,S2", "T2,s 2", "S2, s 2 differ only in case or spacing"),
    ],
)
def test_a_likely_slip_is_warned_of(tmp_path, table, old, new, warning):
    warnings = rc.check(folder(tmp_path, **{table: TABLES[table].replace(old, new)})).warnings
    assert any(warning in line for line in warnings)


@pytest.mark.parametrize("name", rc.examples())
def test_the_examples_raise_no_alarm(name):
    checked = rc.check(name)
    assert (checked.warnings, checked.obstacles, checked.ignored) == ([], [], [])
