"""Loading the libraries of local workers once, while the command loads its own."""

import os
import signal
import sys
from contextlib import suppress

_START_METHOD = "DASK_DISTRIBUTED__WORKER__MULTIPROCESSING_METHOD"
_MODULES = [
    "distributed",
    "geodask.engine.run",
    "geodask.api.simulate",
    "geodask.pipeline",
    "geodask.cli.before_forking",
]


def preload_for_local_workers() -> None:
    """Start the process that Dask will fork them from. Dask reads this setting as it loads, so that must come later."""
    if sys.platform != "linux" or "dask" in sys.modules or _START_METHOD in os.environ:
        return
    from multiprocessing import forkserver, resource_tracker

    resource_tracker.ensure_running()  # first, since it would undo the mask
    forkserver.set_forkserver_preload(_MODULES)
    # Workers inherit the mask, so that Ctrl-C in the terminal reaches this process alone.
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    with suppress(OSError):  # the temporary folder's name may be too long for a socket
        forkserver.ensure_running()
        os.environ[_START_METHOD] = "forkserver"
    signal.pthread_sigmask(signal.SIG_SETMASK, mask)
