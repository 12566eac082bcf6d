"""Settings, the check, what a result says, pins, reductions and the generator."""

import json

import numpy as np
import pytest

import robustcell as rc
from robustcell.models.incidence import MODEL
from robustcell.models.incidence.chart import chart_of, score
from robustcell.models.incidence.generator import planted
from tests.models.incidence.matrices import case_of

QUIET = {"solver": "highs", "samples": 0, "threads": 1}

# Two blocks. M1 also serves P4 and P5, and M2 does not serve P3.
SHOP = [
    [1, 1, 1, 1, 1, 0],
    [1, 1, 0, 0, 0, 0],
    [0, 0, 0, 1, 1, 1],
    [0, 0, 0, 1, 1, 1],
]


def design(machines, parts):
    return {
        "machine_cells": {(f"M{n}", f"C{cell}"): 1 for n, cell in enumerate(machines, 1)},
        "part_cells": {(f"P{n}", f"C{cell}"): 1 for n, cell in enumerate(parts, 1)},
    }


def test_figures_and_the_gain_from_a_second_copy():
    result = rc.solve(case_of(SHOP), **QUIET)
    saved = json.loads(result.to_json())
    assert [saved[key] for key in ("efficacy", "exceptional_elements", "voids")] == [11 / 14, 2, 1]
    assert saved["efficacy_bound"] == pytest.approx(11 / 14)
    assert saved["costs"] == {"lost_efficacy": pytest.approx(3 / 14)}
    # The copy takes both exceptions in, and brings a void at P6: 13 / 15.
    copy = {"machine": "M1", "cell": "C1", "exceptions": 2, "copy_in": "C2", "removes": 2}
    assert saved["design"]["bottlenecks"] == [copy | {"efficacy_gain": pytest.approx(13 / 15 - 11 / 14)}]


def test_the_matrix_is_drawn_in_blocks():
    drawing, bottleneck = MODEL.remarks(rc.solve(case_of(SHOP), **QUIET).design.records)
    assert drawing.splitlines()[1:] == [
        "      P P P | P P P",
        "      1 2 3 | 4 5 6",
        "C1 M1 1 1 1 | x x",
        "C1 M2 1 1 . |",
        "C2 M3       | 1 1 1",
        "C2 M4       | 1 1 1",
    ]
    assert bottleneck.startswith("Bottleneck M1: a copy in C2")


def test_a_large_matrix_is_drawn_a_figure_to_a_block():
    result = rc.solve(case_of(np.kron(np.eye(2), np.ones((3, 100)))), **QUIET)
    drawing, _ = MODEL.remarks(result.design.records)
    assert [line.split() for line in drawing.splitlines()[2:]] == [
        ["C1", "3", "x", "100", "100", "."],
        ["C2", "3", "x", "100", ".", "100"],
    ]


def test_a_second_copy_saves_the_moves_of_its_family():
    paths = {"A": "abc", "B": "cdcd", "C": "ab", "D": "cadc"}
    case = rc.Case.from_tables(
        "incidence",
        parts={"part": list(paths), "demand": [1, 100, 100, 10]},
        operations=[{"part": p, "step": n, "machine": m} for p in paths for n, m in enumerate(paths[p])],
    )
    result = rc.solve(case, objective="moves", cells=2, **QUIET)
    assert result.total_cost == 21  # A crosses once, and D twice
    assert [(row["machine"], row["moves_saved"]) for row in result.design.records["bottlenecks"]] == [
        ("a", 20),
        ("c", 1),
    ]


@pytest.mark.parametrize(
    ("settings", "machines", "parts", "said"),
    [
        ({}, "1122", "11122", "Part P6 is in 0 cells"),
        ({}, "1123", "111222", "C3 is residual: it has no part"),
        ({}, "1122", "111223", "C3 is residual: it has no machine"),
        ({"cells": 3}, "1122", "111222", "2 cells, not 3"),
        ({"max_machines": 2}, "1112", "111222", "C1 has 3 machines"),
        ({"singletons": "forbid"}, "1122", "122222", "C1 is a singleton"),
        ({"objective": "exceptions", "cells": 2}, "1123", "111222", "not at most 2"),
    ],
)
def test_the_check_finds_each_broken_rule(settings, machines, parts, said):
    (violation,) = MODEL.cost(case_of(SHOP, **settings).data, design(machines, parts)).violations
    assert said in violation


@pytest.mark.parametrize(
    ("words", "said"),
    [
        ("--objective exceptions --cells 2 --max-machines 4", "can hold 8 machines, and there are 9"),
        ("--objective exceptions", "needs a limit"),
        ("--cells 10", "cannot form 10 cells"),
        ("--cells 5 --singletons forbid", "no cell has just one machine"),
        ("--cells 0", "cells"),
        ("--objective fewest", "exceptions"),
        ("--objective moves --cells 3 --residual forbid", "places only machines"),
    ],
)
def test_settings_that_cannot_serve_are_refused(cli, words, said):
    run = cli("solve", "incidence-small", *words.split())
    assert run.exit_code == 2
    assert said in run.stderr


def test_moves_need_an_order_of_work():
    with pytest.raises(rc.InputError, match="needs the order of work"):
        case_of(SHOP, objective="moves", cells=2)


def test_pins_are_kept():
    pins = [
        {"rule": "keep", "decision": "machine_cells", "machine": "M1", "cell": "C2"},
        {"rule": "keep", "decision": "machine_cells", "machine": "M3", "cell": "C2"},
        {"rule": "forbid", "decision": "machine_cells", "machine": "M4", "cell": "C1"},
    ]
    result = rc.solve(
        case_of(SHOP, objective="exceptions", cells=2, max_machines=3).with_tables(pins=pins), **QUIET
    )
    assert (result.status, result.total_cost) == ("optimal", 2)  # M2 stands alone, without P1 and P2
    assert [row["machine"] for row in result.design.records["loads"] if row["cell"] == "C2"] == [
        "M1",
        "M3",
        "M4",
    ]


def test_an_earlier_table_is_kept_and_an_earlier_design_is_a_start():
    case = case_of(SHOP)
    three = rc.solve(case, cells=3, **QUIET)
    kept = rc.solve(case, keep=[(three, "machine_cells")], **QUIET)
    assert (kept.status, kept.total_cost) == ("optimal", pytest.approx(three.total_cost))
    assert rc.solve(case, start=three, **QUIET).figures["efficacy"] == 11 / 14


def test_a_held_design_moves_more_as_volumes_rise():
    case = rc.load("incidence-small").with_settings(objective="moves", cells=3)
    result = rc.solve(case, **QUIET)
    replan = MODEL.replanner(case.data, result.design.decisions(MODEL), None)
    doubled = case.data.at({label: 2 * item.value.defuzzify() for label, item in case.data.uncertain.items()})
    assert replan(doubled).cost == pytest.approx(2 * result.total_cost)
    with pytest.raises(rc.InputError, match="Machine M1 is in 0 cells"):
        MODEL.replanner(case.data, {"machine_cells": {}}, None)


def test_a_saved_result_is_evaluated_under_its_own_objective(cli):
    words = ("--objective", "moves", "--cells", 2, "--solver", "highs", "--samples", 0, "--json")
    solved = json.loads(cli("solve", "quality-heydari", *words, "--out", "cells.json").stdout)
    judged = json.loads(cli("evaluate", "quality-heydari", "cells.json", "--samples", 300, "--json").stdout)
    # Traffic is linear in the volumes, so its mean is its value at their centroids.
    assert judged["mean_cost"] == pytest.approx(solved["total_cost"], rel=0.01)
    assert judged["cvar"] > judged["mean_cost"]


def test_another_models_case_is_reduced_by_an_option(cli):
    run = cli("solve", "quality-heydari", "--objective", "efficacy", "--solver", "highs", "--json")
    assert json.loads(run.stdout)["model"] == "incidence"
    assert "reduced from the model quality" in run.stderr


@pytest.mark.parametrize("name", [model.template for model in rc.models.all_models().values()])
def test_a_reduced_case_has_a_route_of_each_part_and_all_its_demand(name):
    case = rc.load(name)
    reduced = case.reduced_to("incidence").with_settings(objective="moves", cells=2).data
    assert {(r.part, r.step, r.machine) for r in reduced.operations} <= {
        (r.part, r.step, r.machine) for r in case.data.operations
    }
    assert {row.part for row in reduced.operations} == {row.part for row in case.data.operations}
    if case.model != "incidence":
        orders = case.data["demand" if "demand" in case.data.schema else "parts"]
        assert sum(row.high("demand") for row in reduced.parts) == pytest.approx(
            sum(row.high("demand") for row in orders)
        )


def test_the_search_recovers_planted_cells_and_repeats_itself():
    sizes = {"machines": 110, "parts": 300, "cells": 9, "noise": 20}
    case = rc.generate("incidence", seed=2, **sizes)
    wanted = float(score(chart_of(case.data), planted(sizes, 2)[1]).efficacy)
    one, two = (rc.solve(case, method="search", iterations=2, solver="highs", threads=n) for n in (1, 2))
    assert wanted <= one.figures["efficacy"] <= one.figures["efficacy_bound"] < 0.9
    assert one.design == two.design


def test_a_milp_that_is_too_large_is_refused():
    with pytest.raises(rc.InputError, match="the limit is"):
        rc.build(case_of(np.eye(150)))
