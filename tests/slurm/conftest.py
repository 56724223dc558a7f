"""A SLURM of one node that listens on loopback alone, with its key, state and logs in a temporary folder."""

import getpass
import ipaddress
import os
import shutil
import socket
import subprocess
import tempfile
from contextlib import ExitStack
from pathlib import Path

import psutil
import pytest
from servers import free_ports, listening_addresses, serving

from benchmarks.processes import wait_until
from tests.conftest import skip_outside_ci

CONFIGURATION = """
ClusterName=geodask
SlurmctldHost={host}({address})
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser={user}
SlurmdUser={user}
AuthInfo=socket={folder}/munge.socket
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
MailProg=/bin/true
MpiDefault=none
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
KillWait=5
MinJobAge=3600
NodeName=node NodeHostname={host} NodeAddr={address} CPUs=16 RealMemory=64000
PartitionName=batch Nodes=node Default=YES State=UP
"""


def said(*command):
    return subprocess.run(command, capture_output=True, text=True, timeout=60).stdout.strip()


class Slurm:
    def __init__(self):
        self.earlier = set()
        self.earlier = set(self.jobs())

    def jobs(self, *states):
        """The ids of this test's jobs that are in one of these states, or of them all."""
        listed = said("squeue", "--noheader", f"--states={','.join(states) or 'all'}", "--format=%i")
        return sorted(set(listed.split()) - self.earlier, key=int)

    def seconds_run(self, job):
        minutes, seconds = said("squeue", "--noheader", "--states=all", f"--jobs={job}", "--format=%M").split(":")
        return 60 * int(minutes) + int(seconds)

    def cancel(self, *jobs):
        said("scancel", *jobs)

    def wait_until(self, condition, seconds=180):
        wait_until(condition, seconds, pause=0.5)

    def wait_until_empty(self):
        self.wait_until(lambda: not self.jobs("PENDING", "RUNNING", "COMPLETING"))


@pytest.fixture(scope="session")
def daemons():
    path = f"{os.environ['PATH']}:/usr/sbin"
    munged, controller, node = (shutil.which(name, path=path) for name in ("munged", "slurmctld", "slurmd"))
    if not (munged and controller and node):
        skip_outside_ci("SLURM is not installed; Debian has it in slurm-wlm")
    address = socket.gethostbyname(socket.gethostname())
    if not ipaddress.ip_address(address).is_loopback:
        skip_outside_ci(f"SLURM listens where this machine's name leads, and {address} is not on loopback")
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))  # pytest's is too long for a socket
        host, user = socket.gethostname().partition(".")[0], getpass.getuser()
        settings = CONFIGURATION.format(host=host, address=address, ports=free_ports(2), user=user, folder=folder)
        (folder / "slurm.conf").write_text(settings)
        (folder / "munge.key").touch(0o600)
        (folder / "munge.key").write_bytes(os.urandom(128))
        stack.enter_context(pytest.MonkeyPatch.context()).setenv("SLURM_CONF", str(folder / "slurm.conf"))
        files = [f"--{name}-file={folder}/munge.{name}" for name in ("key", "pid", "seed")]
        # --force, since munge wants its socket in a folder that every user can enter.
        munge = [munged, "--foreground", "--force", f"--socket={folder}/munge.socket", *files]
        stack.enter_context(serving(munge, folder / "munged.log", (folder / "munge.socket").exists))
        started = [
            serving([controller, "-D"], folder / "slurmctld.log", lambda: "UP" in said("scontrol", "ping")),
            serving([node, "-D", "-N", "node"], folder / "slurmd.log", lambda: said("sinfo", "-ho", "%t") == "idle"),
        ]
        processes = [psutil.Process(stack.enter_context(each).pid) for each in started]
        assert listening_addresses(processes) == {address}
        yield


@pytest.fixture
def slurm(daemons):
    yield (queue := Slurm())
    queue.cancel(*queue.jobs())
    queue.wait_until_empty()
