import os
import subprocess
import sys

import pytest

_WORKER = """
import numpy as np
from geodask.numerics.noise import _fill_box, normal_vectors
print(flush=True)
input()
normal_vectors(np.ones(1, dtype=np.uint64), 4)
print(sum(_fill_box.stats.cache_misses.values()))
"""


@pytest.mark.slow
def test_of_processes_that_start_together_one_compiles_and_the_others_load(tmp_path):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    workers = [subprocess.Popen([sys.executable, "-c", _WORKER], env=environment, **pipes) for _ in range(2)]
    for worker in workers:
        worker.stdout.readline()
    for worker in workers:
        print(file=worker.stdin, flush=True)
    assert sorted(int(worker.communicate()[0]) for worker in workers) == [0, 1]
