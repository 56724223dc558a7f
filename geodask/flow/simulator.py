"""OPM Flow, as a process of its own with one thread and one folder."""

import os
import re
import shutil
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from geodask.errors import InputError
from geodask.io.production.summaries import Vectors, read_vectors, summary_files

# It takes no options, and needs none.
_FROM_THE_WHEEL = "import sys; from opm.simulators import BlackOilSimulator as Flow; sys.exit(Flow(sys.argv[1]).run())"
# Flow 2022.10's own control of steps aborts once nothing changes, as in a spent tank.
_ALWAYS = ("--time-step-control=newtoniterationcount", "--threads-per-process=1", "--enable-async-ecl-output=false")
_USUAL: tuple[str, ...] = ("--linear-solver=cpr", "--tolerance-cnv=0.1", "--initial-time-step-in-days=10")
_USUAL += ("--time-step-control-growth-rate=3", "--time-step-control-target-newton-iterations=12")
_CAREFUL = ("--linear-solver=ilu0", "--solver-max-restarts=20", "--linear-solver-max-iter=400")
_SECONDS_BETWEEN_LOOKS = 0.5


class Outcome(NamedTuple):
    vectors: Vectors | None  # None if it did not reach its end
    seconds: float
    complaint: str = ""


def command() -> list[str]:
    """Find the simulator: that which GEODASK_FLOW names, `flow`, or the one that the extra brings."""
    if program := shutil.which(named := os.environ.get("GEODASK_FLOW") or "flow"):
        return [str(Path(program).absolute())]
    with suppress(PackageNotFoundError):
        if named == "flow" and version("opm-simulators"):
            return [sys.executable, "-c", _FROM_THE_WHEEL]
    raise InputError(
        f"flow: OPM Flow is not there ({named}). Name it in GEODASK_FLOW, or run: pip install 'geodask[flow]'"
    )


def needs_gas() -> bool:
    """The extra's Flow has no model of oil and water alone."""
    return _FROM_THE_WHEEL in command()


def simulate(deck: str, days: float, is_wanted: Callable[[], None], *, carefully: bool = False) -> Outcome:
    """`is_wanted` raises once the result is not, which ends the process."""
    with TemporaryDirectory(prefix="geodask-flow-") as name:
        (case := Path(name) / "CASE.DATA").write_text(deck, encoding="ascii")
        started = time.perf_counter()
        code = _run([*command(), case.name, *_ALWAYS, *(_CAREFUL if carefully else _USUAL)], case.parent, is_wanted)
        seconds = time.perf_counter() - started
        with suppress(InputError):
            vectors = read_vectors(files) if (files := summary_files(case.with_suffix(".SMSPEC"))) else None
            if not code and vectors and vectors.days.max(initial=0) > days - 0.01:
                return Outcome(vectors, seconds)
        log = (case.parent / "log").read_text(errors="replace")
        said = re.search(r"^.*(Error|Assertion|exception|Signal:)", log, re.MULTILINE)
        return Outcome(
            None, seconds, " ".join(log[said.start() :].split())[:300] if said else f"it ended with code {code}"
        )


def _run(arguments: Sequence[str], folder: Path, is_wanted: Callable[[], None]) -> int:
    # With this, Linux ends it even if its worker is killed.
    tether = [program, "--pdeathsig", "KILL"] if (program := shutil.which("setpriv")) else []
    # Open MPI would start a helper and open ports, for a run that has nobody to talk to.
    alone = {
        "OMP_NUM_THREADS": "1",
        "OMPI_MCA_ess_singleton_isolated": "1",
        "OMPI_MCA_btl": "self",
        "OMPI_MCA_pml": "ob1",
    }
    environment = {name: x for name, x in os.environ.items() if not name.startswith(("SLURM_", "PMI"))} | alone
    with (folder / "log").open("wb") as log:
        process = subprocess.Popen(
            [*tether, *arguments],
            cwd=folder,
            env=environment | {"TMPDIR": str(folder)},
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=log,
        )
    try:
        while True:
            with suppress(subprocess.TimeoutExpired):
                return process.wait(_SECONDS_BETWEEN_LOOKS)
            is_wanted()
    finally:
        process.kill()
        process.wait()
