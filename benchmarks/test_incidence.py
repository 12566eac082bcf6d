"""The public matrices, shuffled, and large planted ones. With `-s` it prints the table for the docs.

The public ones are solved in this process, on one thread, with the kernels loaded.
"""

import time
from dataclasses import dataclass

import pytest

import robustcell as rc
from benchmarks import harness
from robustcell.models.incidence.chart import chart_of, score
from robustcell.models.incidence.generator import planted
from tests.models.incidence.matrices import published, shuffled

ROUNDING = 5e-5  # the published values have four places
TO_REACH, TO_PROVE = 5, 60
TO_TRY = 20  # for the proofs that no target asks for


@dataclass
class Timed:
    result: rc.Result
    cpu: float
    cpu_to_reach: float | None


def timed(case, target=None, **options):
    began, reached = time.process_time(), []

    def note(progress):
        if target is not None and progress.cost is not None and 1 - progress.cost >= target - ROUNDING:
            reached.append(time.process_time() - began)

    result = rc.solve(case, solver="highs", threads=1, gap=0, samples=0, progress=note, **options)
    return Timed(result, time.process_time() - began, min(reached, default=None))


@pytest.fixture(scope="module", autouse=True)
def loaded_kernels():
    timed("incidence-small")
    timed("incidence-small", objective="exceptions", cells=2)


def table_row(row, quick, longest):
    result, figures = longest.result, longest.result.figures
    proof = (
        f"{longest.cpu:.2f}" if result.status == "optimal" else f"no; at most {figures['efficacy_bound']:.4f}"
    )
    reach = "-" if quick.cpu_to_reach is None else f"{quick.cpu_to_reach:.2f}"
    cells = (
        row["id"],
        f"{row['machines']} x {row['parts']}",
        row["efficacy"] or "-",
        row["cplex_seconds"] or "not proven",
        f"{figures['efficacy']:.4f}",
        reach,
        proof,
    )
    return f"| {' | '.join(cells)} |"


def test_published_efficacy_is_reached_in_5_s_and_the_easy_ones_are_proven_in_60_s():
    missed, unproven, beaten = [], [], []
    print("\n| problem | size | published | CPLEX s | ours | s to reach it | s to prove ours |")
    print("| --- | --- | ---: | ---: | ---: | ---: | ---: |")
    for number, row in enumerate(published("efficacy")):
        case, target = shuffled(rc.load(row["path"]), number), float(row["efficacy"] or 0) or None
        easy = row["proved"] == "yes" and float(row["cplex_seconds"]) < 1
        quick = longest = timed(case, target, time_limit=TO_REACH)
        if quick.result.status != "optimal":
            longest = timed(case, time_limit=TO_PROVE if easy else TO_TRY)
        print(table_row(row, quick, longest))
        if target and quick.result.figures["efficacy"] < target - ROUNDING:
            missed.append(row["id"])
        if easy and longest.result.status != "optimal":
            unproven.append(row["id"])
        if row["proved"] == "yes" and longest.result.figures["efficacy"] > target + ROUNDING:
            beaten.append(row["id"])
    assert {"missed": missed, "unproven": unproven, "above a proven optimum": beaten} == {
        "missed": [],
        "unproven": [],
        "above a proven optimum": [],
    }


def test_each_of_boctors_optima_is_proven_in_5_s():
    times = []
    for number, row in enumerate(published("boctor")):
        limits = {"cells": int(row["cells"]), "max_machines": int(row["max_machines"])}
        run = timed(shuffled(rc.load(row["path"]), number), objective="exceptions", time_limit=5, **limits)
        assert (run.result.status, run.result.total_cost) == ("optimal", int(row["exceptional_elements"])), (
            row
        )
        times.append(run.cpu)
    print(f"\nBoctor: {len(times)} settings proven, the slowest in {max(times):.2f} CPU seconds")


@pytest.mark.parametrize(("cells", "noise"), [(20, 15), (50, 40)])
def test_200_machines_by_2000_parts_reach_the_planted_efficacy_in_30_s_and_1_gb(
    measure, tmp_path, cells, noise
):
    sizes = {"machines": 200, "parts": 2000, "cells": cells, "noise": noise}
    case = rc.generate("incidence", seed=1, **sizes)
    case.save(tmp_path / "large")
    wanted = float(score(chart_of(case.data), planted(sizes, 1)[1]).efficacy)
    run = measure(harness.solve, tmp_path / "large", "--time-limit", 20)
    found, bound = run.answer["efficacy"], run.answer["efficacy_bound"]
    print(f"\n{sizes}: planted {wanted:.4f}, found {found:.4f}, bound {bound:.4f}, {run.megabytes:.0f} MB")
    assert found >= wanted - 1e-12
    assert run.seconds <= 30
    assert run.megabytes <= 1024
