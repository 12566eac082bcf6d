"""Two Dask workers against one, on the same study."""

import time

import robustcell as rc
from tests.studies.cluster import cluster

PLAN = {"cases": ["quality-small"], "methods": "exact", "solvers": "highs"}


def test_target_two_workers_are_1_7_times_as_fast(benchmark, measure, tmp_path):
    seconds = {}
    with cluster(tmp_path, 2) as (address, _):
        rc.study(PLAN | {"seeds": range(2)}, tmp_path / "warm-up", scheduler=address)

        def both():
            for workers in (1, 2):
                began = time.perf_counter()
                rc.study(
                    PLAN | {"seeds": range(100)}, tmp_path / str(workers), workers=workers, scheduler=address
                )
                seconds[workers] = time.perf_counter() - began

        benchmark.pedantic(both, rounds=1)
    benchmark.extra_info.update(one=seconds[1], two=seconds[2], ratio=seconds[1] / seconds[2])
    assert seconds[1] / seconds[2] >= 1.7
