"""A cluster over SSH. Dask's `SSHCluster` puts its settings on a command line, where every user could read the keys."""

import json
import shlex
import sys
from typing import Any

import asyncssh
import dask.config
from distributed import Security, SpecCluster
from distributed.deploy.ssh import Process

# Dask's own launcher, with the configuration and the arguments read from the connection.
_LAUNCHER = (
    "import json, sys, dask; config, arguments = json.loads(sys.stdin.readline()); dask.config.set(config); "
    "from distributed.cli.dask_spec import main; main(arguments)"
)


class _Remote(Process):
    """A host's scheduler or, given the scheduler's address, its workers."""

    def __init__(
        self,
        scheduler: str | None = None,
        *,
        host: str,
        connect: dict,
        python: str,
        servers: list[dict],
        name: Any = None,
    ) -> None:
        super().__init__()
        self.scheduler, self.host, self.connect, self.python, self.servers = scheduler, host, connect, python, servers

    async def start(self) -> None:
        try:
            self.connection = await asyncssh.connect(self.host, **self.connect)
        except (OSError, asyncssh.Error) as error:
            raise OSError(f"{self.host}: {error}") from None
        self.proc = await self.connection.create_process(f"{self.python} -c {shlex.quote(_LAUNCHER)}")
        arguments = ["--spec", json.dumps(dict(enumerate(self.servers))), *filter(None, [self.scheduler])]
        self.proc.stdin.write(json.dumps([dask.config.config, arguments]) + "\n")
        announcement, awaited, said = "Start worker at:" if self.scheduler else "Scheduler at:", len(self.servers), ""
        while awaited:
            if not (line := await self.proc.stderr.readline()):
                raise OSError(f"{self.host}: {said}")
            said = line.strip() or said
            if announcement in line:
                self.address, awaited = line.partition(announcement)[2].strip(), awaited - 1
        await self.proc.redirect(stderr=asyncssh.DEVNULL)  # a log that nobody reads would fill up, and stall it
        await super().start()


def ssh_cluster(
    hosts: list[str],
    security: dict[str, Any],
    *,
    scheduler_options: dict[str, Any],
    worker_options: dict[str, Any],
    connect_options: dict[str, Any] | list[dict[str, Any]] | None = None,
    remote_python: str | list[str] = sys.executable,
    worker_class: str = "distributed.Nanny",
    **others: Any,
) -> SpecCluster:
    """It takes the options of `SSHCluster`."""
    connects = _for_each(hosts, connect_options or {}, "connect_options")
    pythons = _for_each(hosts, remote_python, "remote_python")
    scheduler = {"cls": "distributed.Scheduler", "opts": scheduler_options | {"security": security}}
    options: dict[str, Any] = worker_options | {"security": security}
    workers = options.pop("n_workers") * [{"cls": worker_class, "opts": options}]
    head, *nodes = (
        {"cls": _Remote, "options": {"host": host, "connect": connect, "python": python, "servers": servers}}
        for host, connect, python, servers in zip(
            hosts, connects, pythons, [[scheduler], *[workers] * (len(hosts) - 1)], strict=True
        )
    )
    return SpecCluster(dict(enumerate(nodes)), head, security=Security(**security), **others)


def _for_each(hosts: list[str], given: Any, name: str) -> list[Any]:
    if isinstance(given, list) and len(given) != len(hosts):
        raise ValueError(f"options.{name} has {len(given)} entries for {len(hosts)} hosts. Give one, or one for each.")
    return given if isinstance(given, list) else [given] * len(hosts)
