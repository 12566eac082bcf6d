import json
import os
import subprocess
import sys

import numba
import pytest

from robustcell.models.core.caching import NEWEST_TESTED

# It uses each part of numba's runtime: arrays, lists, hashing, random numbers and linear algebra.
SCRIPT = """
import json, sys
import numpy as np
from robustcell.models.core.search import kernel

@kernel
def mixed(size):
    np.random.seed(1)
    shuffled = np.random.permutation(size).astype(np.float64)
    distinct = set([number % 3 for number in range(size)])
    return np.sort(shuffled)[-1], np.dot(shuffled, shuffled), len(distinct), np.random.random()

answers = [mixed(4)]
loaded, compiler = sum(mixed.stats.cache_hits.values()), "numba.np.arraymath" in sys.modules
if "again" in sys.argv:
    answers.append(mixed(np.int32(4)))
print(json.dumps({"answers": answers, "loaded": loaded, "compiler": compiler}))
"""
ANSWER = [3, 0 + 1 + 4 + 9, 3]


def test_a_later_process_loads_a_kernel_without_the_compiler_and_can_still_compile(tmp_path):
    (script := tmp_path / "kernels.py").write_text(SCRIPT)
    first, later = (
        json.loads(subprocess.check_output([sys.executable, script, word])) for word in ("first", "again")
    )
    assert (first["loaded"], later["loaded"]) == (0, 1)
    assert first["answers"][0][:3] == ANSWER and later["answers"] == 2 * first["answers"]
    if numba.version_info.short > NEWEST_TESTED:
        pytest.skip("this numba is newer than NEWEST_TESTED, so it loads kernels the usual way")
    assert not later["compiler"]


SMALL = """
from robustcell.models.core.search import kernel

@kernel
def double(number):
    return 2 * number

assert double(4) == 8
print(sum(double.stats.cache_hits.values()))
"""
DAMAGING = """
import pathlib, runpy
import numba.core.caching

def run():
    runpy.run_path("small.py", run_name="__main__")

def full(*_):
    raise OSError(28, "No space left on device")

run()
for pattern, share in (("*.nbi", 0), ("*.nbi", 0.5), ("*.nbc", 0.5)):
    [path] = pathlib.Path().rglob(pattern)
    path.write_bytes(path.read_bytes()[: int(share * path.stat().st_size)])
    run()
    run()
path.unlink()
numba.core.caching.IndexDataCacheFile._open_for_write = full
run()
"""


def test_a_damaged_cache_or_a_full_disk_costs_one_compilation(tmp_path):
    (tmp_path / "small.py").write_text(SMALL)
    own_cache = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    hits = subprocess.check_output([sys.executable, "-c", DAMAGING], cwd=tmp_path, env=own_cache, text=True)
    assert hits.split() == list("00101010")


PIECE = """
from robustcell.models.core.search import inlined

@inlined
def factor():
    return {}
"""
CALLER = """
from piece import factor
from robustcell.models.core.search import kernel

@kernel
def scaled(number):
    return factor() * number

print(scaled(4))
"""


def test_a_kernel_is_compiled_anew_when_a_piece_in_another_file_changes(tmp_path):
    (tmp_path / "caller.py").write_text(CALLER)
    for factor in (2, 30):
        (tmp_path / "piece.py").write_text(PIECE.format(factor))
        assert int(subprocess.check_output([sys.executable, "caller.py"], cwd=tmp_path)) == 4 * factor
