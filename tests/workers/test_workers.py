import os
import signal
import socket
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

import robustcell as rc
from robustcell.solvers.choice import available_cores
from robustcell.workers import Crash
from robustcell.workers.processes import Processes
from tests.plants import gears, workshop
from tests.studies.cluster import cluster, wait_until

SEEDS = 40


def without_times(study):
    return [{name: x for name, x in row.items() if name != "seconds"} for row in study.rows]


def test_a_process_that_dies_takes_only_its_own_task():
    def work(number):
        return os._exit(1) if number == 1 else (number, available_cores())

    pool = Processes(2, threads=1)
    answers = dict(pool.finished(work, range(4)))
    pool.close()
    assert isinstance(answers.pop(1), Crash)
    assert answers == {number: (number, 1) for number in (0, 2, 3)}


@pytest.mark.parametrize(("stop", "status"), [(signal.SIGINT, 130), (signal.SIGKILL, -9)])
def test_a_stopped_study_leaves_no_process_and_resumes(stop, status, cli):
    workshop().save("case.json")
    Path("plan.toml").write_text(f'cases = "case.json"\nmethods = "exact"\nseeds = {list(range(2000))}')
    process = subprocess.Popen(
        [sys.executable, "-m", "robustcell", "study", "plan.toml"], stdout=subprocess.DEVNULL
    )
    wait_until(lambda: len(list(Path("plan-results/runs").glob("[0-9a-f]*.json"))) >= 3)
    children = psutil.Process(process.pid).children(recursive=True)
    process.send_signal(stop)
    assert process.wait() == status
    wait_until(lambda: not any(map(is_alive, children)))
    done = len(list(Path("plan-results/runs").glob("[0-9a-f]*.json")))
    Path("plan.toml").write_text(f'cases = "case.json"\nmethods = "exact"\nseeds = {list(range(done + 3))}')
    resumed = rc.study("plan.toml", workers=1)
    assert resumed.resumed >= 2
    assert [row["total_cost"] for row in resumed.rows] == pytest.approx([800] * (done + 3))


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def test_a_cluster_that_loses_a_worker_gives_the_table_of_a_local_run(tmp_path):
    case = workshop(parts=gears("(80, 100, 170)"))
    spec = {"cases": [case], "methods": "exact", "solvers": "highs", "seeds": range(SEEDS), "samples": 20}
    with cluster(tmp_path, 2) as (address, workers):

        def kill_one_in_mid_run(progress):
            if progress.stage.startswith("5 of"):
                workers[0].kill()

        remote = rc.study(spec, tmp_path / "remote", scheduler=address, progress=kill_one_in_mid_run)
        assert workers[0].wait() == -9
        result, quick = rc.solve(case), {"points": 2, "samples": 50, "method": "exact"}
        with rc.open_workers(scheduler=address) as runner:
            evaluation = rc.evaluate(case, result, 1200, runner=runner)
            frontier = rc.frontier(case, runner=runner, **quick)
        swept = rc.sweep(workshop(), {"parts.demand": [0.5, 1]}, scheduler=address, method="exact")
    assert len(remote.rows) == SEEDS
    assert without_times(remote) == without_times(rc.study(spec, tmp_path / "local", workers=1))
    assert evaluation.mean_cost == pytest.approx(rc.evaluate(case, result, 1200).mean_cost)
    assert frontier.table.equals(rc.frontier(case, **quick).table)
    assert [row["total_cost"] for row in swept.rows] == pytest.approx([550, 800])


def test_an_unreachable_scheduler_is_a_clear_error(cli):
    with socket.socket() as own:
        own.bind(("127.0.0.1", 0))  # held, and not listening
        address = f"tcp://127.0.0.1:{own.getsockname()[1]}"
        run = cli("frontier", "quality-small", "--scheduler", address)
    assert run.exit_code == 2
    assert f"No Dask scheduler answers at {address}" in run.stderr


def test_ctrl_c_as_the_workers_start_shows_no_traceback(cli):
    workshop().save("case.json")
    Path("plan.toml").write_text(f'cases = "case.json"\nmethods = "exact"\nseeds = {list(range(50))}')
    command = [sys.executable, "-m", "robustcell", "study", "plan.toml", "--workers", "2"]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, process_group=0)
    wait_until(lambda: len(psutil.Process(process.pid).children()) >= 3)
    os.killpg(process.pid, signal.SIGINT)  # as a terminal does
    said = process.communicate()[1]
    assert process.returncode == 130 and b"Traceback" not in said


def test_a_scheduler_that_dies_gets_one_line(tmp_path, caplog):
    spec = {"cases": [workshop()], "methods": "exact", "solvers": "highs", "seeds": range(SEEDS)}
    with cluster(tmp_path, 1) as (address, processes):

        def kill_it_in_mid_run(progress):
            if progress.stage.startswith("2 of"):
                processes[-1].kill()

        with pytest.raises(rc.InputError, match="went away"):
            rc.study(spec, tmp_path / "runs", scheduler=address, progress=kill_it_in_mid_run)
    assert not any(record.exc_info for record in caplog.records)
    assert len(list((tmp_path / "runs" / "runs").glob("*.json"))) >= 2
