import json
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
