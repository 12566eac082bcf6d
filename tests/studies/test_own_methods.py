import math
from functools import partial
from itertools import product

import pytest

import robustcell as rc
from robustcell.models.core.fingerprints import fingerprint_of
from tests.models.shop.tiny import optimum, tiny_tables

TABLES = tiny_tables("subcontracting", 2)
CASE = rc.Case.from_tables("subcontracting", name="tiny", **TABLES)


@pytest.fixture(autouse=True)
def no_methods(monkeypatch):
    monkeypatch.setattr("robustcell.models.core.own_methods._registered", {})


def every_supplier(search):
    for offer in search.data.offers:
        search.offer({"contracts": [(offer.material, offer.supplier)]})


def same_everywhere(search, count=1):
    stations = product(search.data.cells, search.data.machines)
    search.offer({"machines": {(cell.cell, machine.machine): count for cell, machine in stations}})


def test_the_tables_that_a_method_leaves_out_are_solved_for():
    result = rc.solve(CASE, method=every_supplier, solver="highs", gap=0)
    assert (result.method, result.total_cost) == (
        "every_supplier",
        pytest.approx(optimum("subcontracting", TABLES)),
    )


def test_a_method_hears_the_cost_and_the_faults_of_each_design():
    heard = []

    def probing(search):
        heard.append((search.offer({"contracts": [("T", "X")]}), search.violations))
        heard.append((search.offer(search.best | {"contracts": {}}), search.violations))

    result = rc.solve(CASE, method=probing, solver="highs")
    assert heard[0] == (pytest.approx(result.total_cost), ())
    assert heard[1][0] == math.inf and heard[1][1]


@pytest.mark.parametrize(
    ("design", "words"),
    [
        ({"machine": {}}, "Did you mean 'machines'"),
        ({"machines": {("A", "Z"): 1}}, "no entry"),
        ([], "mapping"),
    ],
)
def test_a_design_of_the_wrong_shape_is_refused(design, words):
    with pytest.raises(rc.InputError, match=words):
        rc.solve(CASE, method=lambda search: search.offer(design))


def test_methods_run_in_one_study_beside_ours_and_a_changed_one_is_run_again(tmp_path):
    rc.register_method("suppliers", every_supplier)
    rc.register_method("even", same_everywhere, "subcontracting")
    rc.register_method("elsewhere", same_everywhere, ["network"])
    plan = {"cases": [CASE], "methods": ["exact", "ga", "suppliers", "even", "elsewhere"], "iterations": 1}
    first = rc.study(plan, tmp_path, workers=1)
    assert [row["method"] for row in first.rows] == ["exact", "ga", "suppliers", "even"]
    assert "no method 'elsewhere'" in first.notes[0] and not any(row.get("error") for row in first.rows)
    rc.register_method("even", partial(same_everywhere, count=0), "subcontracting")
    assert rc.study(plan, tmp_path, workers=1).resumed == 3


def test_a_name_of_ours_is_not_taken():
    with pytest.raises(rc.InputError, match="another name"):
        rc.register_method("ga", every_supplier)


def test_a_fingerprint_follows_the_code_and_what_it_refers_to():
    def made(source, **names):
        exec(source, space := {"__name__": "notebook", **names})
        return fingerprint_of(space["method"])

    source = "def step(): return SIZE + {}\ndef method(search): return [step() for _ in {{'a', 'b'}}]"
    assert made(source.format(1), SIZE=1) == made("\n\n" + source.format(1), SIZE=1, unused=2)
    assert len({made(source.format(k), SIZE=size) for k in (1, 2) for size in (1, [2])}) == 4
