"""Serving the dashboard, to this machine alone unless told otherwise."""

import socket
from collections.abc import Callable, Sequence

import psutil
from panel.io.server import get_server

from geodask.errors import InputError

from .shell import dashboard
from .signing_in import Password
from .warming import warm_up

LOCAL_NAMES = ("127.0.0.1", "localhost")


def serve(
    path: str,
    address: str,
    port: int,
    password: str | None,
    hosts: Sequence[str],
    units: str | None,
    ready: Callable[[str], None],
) -> None:
    """Calls `ready` with the URL once it listens, and serves until it is interrupted."""
    address = "127.0.0.1" if address == "localhost" else address
    try:
        if not port:
            with socket.create_server((address, 0)) as probe:
                port = probe.getsockname()[1]
        origins = [host if ":" in host else f"{host}:{port}" for host in (*_own_names(address), *hosts)]
        gate = Password(password, port) if password else None
        server = get_server(
            lambda: dashboard(path, units, can_sign_out=bool(password)),
            port,
            address,
            origins + list(hosts),
            title="geodask",
            location=False,
            **({"auth_provider": gate, "extra_patterns": gate.routes} if gate else {}),
        )
    except OSError as error:
        raise InputError(
            f"cannot listen on {address}:{port}: {error.strerror}. Choose another --port or --address."
        ) from None
    warm_up()
    server.start()
    ready(f"http://{socket.gethostname() if address == '0.0.0.0' else address}:{port}/")
    try:
        server.io_loop.start()
    except KeyboardInterrupt:
        server.stop()


def _own_names(address: str) -> list[str]:
    """The names by which a browser may have reached us. A page from any other is refused its data."""
    if address in LOCAL_NAMES:
        return list(LOCAL_NAMES)
    if address != "0.0.0.0":
        return [address, socket.gethostname()]
    interfaces = [entry for entries in psutil.net_if_addrs().values() for entry in entries]
    return [
        *LOCAL_NAMES,
        socket.gethostname(),
        *(entry.address for entry in interfaces if entry.family == socket.AF_INET),
    ]
