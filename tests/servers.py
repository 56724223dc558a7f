"""Other people's servers, started for a test on loopback."""

import socket
import subprocess
from contextlib import ExitStack, contextmanager

from benchmarks.processes import wait_until


def free_ports(count):
    with ExitStack() as stack:
        return [stack.enter_context(socket.create_server(("127.0.0.1", 0))).getsockname()[1] for _ in range(count)]


def listening_addresses(processes):
    return {each.laddr.ip for process in processes for each in process.net_connections() if each.status == "LISTEN"}


@contextmanager
def serving(command, log, is_ready, **options):
    with log.open("w") as output, subprocess.Popen(command, stdout=output, stderr=output, **options) as process:
        try:
            wait_until(lambda: process.poll() is not None or is_ready(), pause=0.1)
            assert process.poll() is None, log.read_text()
            yield process
        finally:
            process.terminate()
