import os
import platform
import subprocess
import sys

import dask
import distributed  # noqa: F401  # it adds its defaults to Dask's configuration
import pytest

COUNT_FAULTS = """
import resource
from geodask.engine.memory import stop_eager_trimming

stop_eager_trimming()
before = resource.getrusage(resource.RUSAGE_SELF).ru_minflt
for _ in range(200):
    b"x" * size
print(resource.getrusage(resource.RUSAGE_SELF).ru_minflt - before)
"""


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="only glibc has these thresholds")
def test_a_worker_keeps_freed_memory_unless_the_user_chose_otherwise():
    def page_faults(threshold):
        command = [sys.executable, "-c", f"size = 2**20{COUNT_FAULTS}"]
        return int(subprocess.check_output(command, env=os.environ | {"MALLOC_TRIM_THRESHOLD_": threshold}))

    dask_s_default = dask.config.get("distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_")
    assert page_faults(str(dask_s_default)) < page_faults("0") / 20
