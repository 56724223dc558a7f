"""The command in a process that is forked from one with the libraries loaded, which saves seconds each time."""

import multiprocessing
import os
import subprocess
import sys
import tempfile
from pathlib import Path

_CONTEXT = multiprocessing.get_context("forkserver")
_CONTEXT.set_forkserver_preload(
    ["dask.array", "distributed", "holoviews.plotting.bokeh", "panel", "geodask.api.simulate", "geodask.api.runs"]
)


def _command(arguments, folder, environment, outputs):
    from geodask.cli.main import main

    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    for descriptor, path in enumerate(outputs, 1):
        os.dup2(os.open(path, os.O_WRONLY | os.O_CREAT), descriptor)
    sys.argv = ["geodask", *arguments]
    main()


def run_forked(arguments, cwd=None, timeout=300):
    with tempfile.TemporaryDirectory() as name:
        outputs = [Path(name, "out"), Path(name, "errors")]
        process = _CONTEXT.Process(target=_command, args=(arguments, cwd or Path.cwd(), dict(os.environ), outputs))
        process.start()
        process.join(timeout)
        if process.is_alive():
            process.kill()
            raise subprocess.TimeoutExpired(arguments, timeout)
        return subprocess.CompletedProcess(arguments, process.exitcode, *(path.read_text("utf-8") for path in outputs))
