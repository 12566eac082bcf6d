"""Whatever stops or hinders a command, what can be saved is saved, and no traceback is shown."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import robustcell as rc
from robustcell.solvers.cores import usable_cores
from tests.plants import workshop

on_posix = pytest.mark.skipif(os.name != "posix", reason="it uses a POSIX shell or its signals")

# The signal comes twice, as from `timeout`, once the solve has a design.
STOPPED = """
import signal, sys
from robustcell.cli.main import run
from robustcell.models.core.run import Incumbent

accept = Incumbent.accept

def accept_and_stop(self, design):
    if accepted := accept(self, design):
        signal.raise_signal(signal.SIGTERM)
        signal.raise_signal(signal.SIGTERM)
    return accepted

Incumbent.accept = accept_and_stop
run()
"""


@on_posix
def test_sigterm_keeps_the_best_design_as_ctrl_c_does(tmp_path):
    words = ["solve", "subcontracting-heydari", "--method", "milp", "--threads", "1", "--out", "r.json"]
    ran = subprocess.run(
        [sys.executable, "-c", STOPPED, *words], cwd=tmp_path, capture_output=True, text=True
    )
    result = rc.load_result(tmp_path / "r.json")
    assert (ran.returncode, result.interrupted) == (130, True) and result.design is not None


@on_posix
@pytest.mark.parametrize(
    ("redirection", "status", "said"),
    [(">&- 2>&-", 0, ""), ("2>/dev/full", 0, ""), (">/dev/full", 2, "cut short: No space left on device.")],
)
def test_an_answer_is_saved_whatever_becomes_of_the_output(tmp_path, redirection, status, said):
    if "full" in redirection and not Path("/dev/full").exists():
        pytest.skip("there is no /dev/full")
    workshop().save(tmp_path / "case.json")
    command = f'"{sys.executable}" -m robustcell solve case.json --out r.json {redirection}'
    ran = subprocess.run(command, shell=True, cwd=tmp_path, capture_output=True, text=True)
    assert rc.load_result(tmp_path / "r.json").total_cost == pytest.approx(800)
    assert ran.returncode == status and ran.stderr.strip().endswith(said) and "Traceback" not in ran.stderr


@pytest.fixture
def vanishing(monkeypatch, cli):
    """The folder `gone` is there when the paths are tried, and not when the answer is saved."""
    workshop().save("case.json")
    Path("gone").mkdir()
    solve = rc.solve
    monkeypatch.setattr(rc, "solve", lambda *a, **k: (Path("gone").rmdir(), solve(*a, **k))[1], raising=False)
    yield
    monkeypatch.undo()
    vars(rc).pop("solve", None)


def test_one_file_that_fails_does_not_lose_the_others(cli, vanishing):
    ran = cli("solve", "case.json", "--out", "gone/r.xlsx", "--out", "r.json")
    assert ran.exit_code == 2 and rc.load_result("r.json").total_cost == pytest.approx(800)
    assert "Saved r.json" in ran.stderr and "Saved gone" not in ran.stderr and ran.stderr.count("Error") == 1


def test_an_answer_that_can_go_nowhere_else_goes_to_the_temporary_folder(cli, vanishing, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(Path.cwd()))
    ran = cli("solve", "case.json", "--out", "gone/r.json")
    [spare] = Path().glob("robustcell-*.json")
    assert spare.name in ran.stderr and rc.load_result(spare).total_cost == pytest.approx(800)


@pytest.mark.parametrize("hindrance", ["an equal sweep ends first", "the cache cannot be written"])
def test_a_sweep_finishes_without_its_cache(tmp_path, monkeypatch, hindrance):
    cache = tmp_path / "cache"
    monkeypatch.setattr("robustcell.studies.sweep.user_cache_path", lambda _: cache)
    if "cannot" in hindrance:
        cache.write_text("a file where the folder would be")
    swept = rc.sweep(
        workshop(),
        {"parts.demand": [0.5, 1]},
        workers=1,
        progress=lambda _: shutil.rmtree(cache, ignore_errors=True),
    )
    assert [row["total_cost"] for row in swept.rows] == pytest.approx([550, 800])


def test_a_study_writes_every_file_that_it_can(tmp_path):
    (tmp_path / "runs.csv").mkdir()
    with pytest.raises(rc.InputError, match=r"runs\.csv"):
        rc.study({"cases": [workshop()], "methods": "exact"}, tmp_path, workers=1)
    assert (tmp_path / "report.html").exists()


def test_a_deeply_nested_study_gets_one_line(cli):
    Path("deep.toml").write_text("cases = " + "[" * 5000 + "]" * 5000)
    ran = cli("study", "deep.toml")
    assert ran.exit_code == 2 and len(ran.stderr.splitlines()) == 1


@pytest.mark.parametrize(
    ("files", "cores"),
    [
        ({"proc/self/cgroup": "0::/", "sys/fs/cgroup/cpu.max": "150000 100000"}, 2),
        (
            {
                "proc/self/cgroup": "0::/a/b",
                "sys/fs/cgroup/a/b/cpu.max": "max 1",
                "sys/fs/cgroup/a/cpu.max": "3 1",
            },
            3,
        ),
        (
            {
                "proc/self/cgroup": "4:cpu,cpuacct:/docker/1",
                "sys/fs/cgroup/cpu/cpu.cfs_quota_us": "50000",
                "sys/fs/cgroup/cpu/cpu.cfs_period_us": "100000",
            },
            1,
        ),
        ({}, 64),
    ],
)
def test_the_core_count_keeps_to_a_cpu_quota(tmp_path, monkeypatch, files, cores):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    assert usable_cores(tmp_path) == cores
