"""Others' programs: netlib under perturbation, SIPLIB by decomposition, and growth with size."""

import random

import pytest

from benchmarks import harness
from tests.outside import outside

NETLIB = {"e226": -11.587797, "pilot4": -2_571.8394, "80bau3b": 989_471.85}
PROTECT = """
import json, sys, time
import pyomo.environ, robustcell as rc
from robustcell.uncertainty import counterpart
from robustcell.uncertainty.uncertain_params import EVERY_INEQUALITY
began = time.perf_counter()
marks = {EVERY_INEQUALITY: rc.Perturb(coefficients=0.001, exact_fractions=True)}
counterpart(rc.read_model(sys.argv[1]), marks, rc.Box())
print(json.dumps({"seconds": time.perf_counter() - began}))
"""


@pytest.fixture(scope="session")
def compiled_kernels():
    """These need none."""


def file_of(collection, name, ending):
    return next(outside(collection).rglob(f"{name}.{ending}*"))


@pytest.mark.parametrize("name", NETLIB)
def test_netlib_under_perturbation(measure, name):
    answer = measure(harness.solve, file_of("netlib", name, "mps"), "--perturb", "0.1%").answer
    assert answer["objective"] == pytest.approx(NETLIB[name], rel=1e-6)


def test_reading_and_protecting_80bau3b(measure):
    assert measure(harness.python, "-c", PROTECT, file_of("netlib", "80bau3b", "mps")).answer["seconds"] < 3


def random_program(path, nonzeros):
    """Ten in each column, and twenty in each row."""
    draw, rows = random.Random(0), nonzeros // 20
    lines = ["NAME random", "ROWS", " N cost", *(f" G r{k}" for k in range(rows)), "COLUMNS"]
    for column in range(nonzeros // 10):
        lines.append(f" x{column} cost {draw.uniform(1, 2):.5f}")
        lines += [f" x{column} r{k} {draw.uniform(1, 2):.5f}" for k in draw.sample(range(rows), 10)]
    path.write_text("\n".join([*lines, "RHS", *(f" RHS r{k} 1" for k in range(rows)), "ENDATA"]))
    return path


def test_time_and_memory_grow_in_step_up_to_a_million_nonzeros(measure, benchmark, tmp_path):
    tenth = harness.python("-c", PROTECT, random_program(tmp_path / "tenth.mps", 100_000))
    whole = measure(harness.python, "-c", PROTECT, random_program(tmp_path / "whole.mps", 1_000_000))
    benchmark.extra_info.update(tenth_seconds=tenth.answer["seconds"], tenth_megabytes=tenth.megabytes)
    assert whole.answer["seconds"] < 15 * tenth.answer["seconds"] and whole.megabytes < 10 * tenth.megabytes


def test_sslp_10_50_50_is_proven_ten_times_sooner_than_its_extensive_form(measure):
    path = file_of("smps", "sslp_10_50_50", "cor")
    ours = measure(harness.solve, path).answer
    assert (ours["status"], ours["objective"]) == ("optimal", pytest.approx(-364.64, abs=0.01))
    whole = harness.solve(path, "--method", "extensive", "--time-limit", 10 * ours["seconds"]).answer
    assert whole["status"] != "optimal"


@pytest.mark.parametrize(
    ("name", "optimum", "gap"),
    [("sslp_15_45_5", -262.4, 1e-4), ("sslp_10_50_500", -349.136, 0.005), ("dcap233_200", 1_834.565, 0.005)],
)
def test_siplib(measure, name, optimum, gap):
    answer = measure(harness.solve, file_of("smps", name, "cor"), "--time-limit", 120).answer
    assert answer["objective"] == pytest.approx(optimum, rel=1e-4) and answer["gap"] <= gap
