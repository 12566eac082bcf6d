import json
import subprocess
import sys
from pathlib import Path

import pytest

from robustcell.cli.main import COMMANDS
from tests.plants import gears, workshop


def test_json_is_one_object_and_notices_go_elsewhere(cli):
    workshop().save("case.json")
    run = cli("solve", "case.json", "--json", "--gap", "1%", "--out", "result.json")
    answer = json.loads(run.stdout)
    assert run.exit_code == 0
    assert {"format_version", "status", "bound", "gap", "costs", "solver", "seconds", "design"} <= set(answer)
    assert answer["total_cost"] == pytest.approx(800)
    assert json.loads(Path("result.json").read_text(encoding="utf-8")) == answer
    assert run.stderr.count("Solver: ") == 1


def test_no_design_exits_1_with_the_reason(cli):
    workshop(parts=gears(1000)).save("case.json")
    run = cli("solve", "case.json")
    assert run.exit_code == 1
    assert "demand needs at least 14" in run.stdout


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["solv"], "Did you mean 'solve'"),
        (["solve", "quality-smal"], "quality-small"),
        (["solve", "quality-small", "--treatment", "budget"], "needs --gamma"),
        (["solve", "quality-small", "--procedure", "twophase"], "Did you mean 'two-phase'"),
        (["solve", "quality-small", "--method", "sa"], "no method 'sa'"),
        (["solve", "quality-small", "--gap", "tiny"], "0.01 or as 1%"),
        (["solve", "quality-small", "--out", "result.txt"], ".json, .xlsx or .html"),
        (["solve", "quality-small", "--solver-option", "MIPFocus=1"], "--solver gurobi"),
        (["export", "quality-small", "model.txt"], ".lp or .mps"),
        (["generate", "quality", "--parts", "0"], "whole number"),
    ],
)
def test_bad_input_exits_2(cli, words, message):
    run = cli(*words)
    assert (run.exit_code, run.stdout) == (2, "")
    assert message in run.stderr


def test_generate_repeats_by_seed_and_overwrites_nothing_unasked(cli):
    assert cli("generate", "quality", "case.json", "--parts", 3, "--seed", 4).exit_code == 0
    printed = json.loads(cli("generate", "quality", "--parts", 3, "--seed", 4).stdout)
    assert json.loads(Path("case.json").read_text(encoding="utf-8")) == printed
    assert "Generated" in printed["source"]
    assert cli("generate", "quality", "case.json").exit_code == 2


def test_examples_name_their_sources(cli):
    listed = json.loads(cli("examples", "--json").stdout)["examples"]
    assert {"quality-heydari", "subcontracting-small"} <= {example["name"] for example in listed}
    assert all(example["source"] for example in listed)


@pytest.mark.parametrize("command", COMMANDS)
def test_each_command_has_help(cli, command):
    assert f"{command} [OPTIONS]" in cli(command, "--help").stdout


@pytest.mark.parametrize("words", [["--help"], ["solve", "--help"]])
def test_help_loads_nothing_heavy(words):
    run = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "robustcell", *words], capture_output=True, text=True
    )
    loaded = {line.rpartition("|")[2].strip() for line in run.stderr.splitlines()}
    assert "click" in loaded
    assert not loaded & {"pyomo", "numba", "pandas", "scipy", "matplotlib", "highspy", "gurobipy"}
