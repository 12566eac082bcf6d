import json

import pytest

import robustcell as rc
from tests.plants import gears, workshop


@pytest.mark.parametrize("demand", ["(80, 100, 120)", 1000])
def test_a_saved_result_loads_whole(demand, tmp_path):
    result = rc.solve(workshop(parts=gears(demand)), procedure="two-phase", treatment=rc.Budget(1))
    result.save(tmp_path / "result.json")
    assert rc.load_result(tmp_path / "result.json").to_dict() == json.loads(result.to_json())


def test_the_design_is_tables():
    design = rc.solve(workshop()).design
    assert design.purchases.to_dict("records") == [
        {"item": "steel", "supplier": "Near", "quantity": pytest.approx(100), "cost": pytest.approx(300)}
    ]
    assert list(design["shortages"].columns) == ["part", "share"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("{", "not valid JSON"),
        ("[]", "not a saved result"),
        ('{"kind": "result", "format_version": 99}', "Upgrade"),
        ('{"kind": "result", "format_version": 1}', "damaged"),
    ],
)
def test_a_bad_file_is_refused(content, message, tmp_path):
    (tmp_path / "bad.json").write_text(content)
    with pytest.raises(rc.InputError, match=message):
        rc.load_result(tmp_path / "bad.json")


@pytest.mark.parametrize("name", ["[/b]", "[red]x", ":smile:", "齿轮", "007"])
def test_a_name_stays_text_in_the_terminal(name):
    cells = [{"cell": name, "max_machines": 2}]
    assert f"lathe in {name}" in str(rc.solve(workshop(cells=cells)))
