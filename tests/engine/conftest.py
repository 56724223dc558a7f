import asyncio
import os
import shutil
import subprocess
import threading
import urllib.request
import uuid
from contextlib import suppress

import psutil
import pytest
from servers import free_ports, listening_addresses, serving

from tests.conftest import skip_outside_ci

KEY = "dummy-key"


@pytest.fixture(scope="module")
def moto():
    from moto.server import ThreadedMotoServer

    server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    yield f"http://127.0.0.1:{server.get_host_and_port()[1]}"
    server.stop()


@pytest.fixture(scope="module")
def minio(tmp_path_factory):
    program = shutil.which("minio") or skip_outside_ci("MinIO is not installed; conda-forge has it in minio-server")
    folder, address = tmp_path_factory.mktemp("minio"), f"127.0.0.1:{free_ports(1)[0]}"
    settings = {"ROOT_USER": KEY, "ROOT_PASSWORD": KEY, "UPDATE": "off", "BROWSER": "off", "CALLHOME_ENABLE": "off"}
    environment = {f"MINIO_{name}": value for name, value in settings.items()}
    environment |= {"HOME": str(folder), "PATH": os.environ["PATH"]}

    def is_ready():
        with suppress(OSError), urllib.request.urlopen(f"http://{address}/minio/health/cluster", timeout=5):
            return True

    command = [program, "server", "--address", address, folder / "data"]
    with serving(command, folder / "log", is_ready, env=environment) as server:
        assert listening_addresses([psutil.Process(server.pid)]) - {"::1"} == {"127.0.0.1"}
        yield f"http://{address}"


@pytest.fixture(params=["moto", "minio"])
def bucket(request, monkeypatch):
    """An empty S3 bucket on loopback: in an imitation of Amazon's service, and then in a real server."""
    import s3fs

    environment = {"AWS_ACCESS_KEY_ID": KEY, "AWS_SECRET_ACCESS_KEY": KEY, "AWS_DEFAULT_REGION": "us-east-1"}
    environment |= {"AWS_EC2_METADATA_DISABLED": "true", "AWS_ENDPOINT_URL": request.getfixturevalue(request.param)}
    for name, value in environment.items():
        monkeypatch.setenv(name, value)
    s3fs.S3FileSystem.clear_instance_cache()
    s3fs.S3FileSystem().mkdir(name := f"bucket-{uuid.uuid4().hex}")
    yield f"s3://{name}"
    s3fs.S3FileSystem.clear_instance_cache()


@pytest.fixture
def ssh_cluster(tmp_path):
    """The keys of a cluster file for an SSH server on loopback that runs commands as the tests' user, for one key."""
    import asyncssh

    key, loop, children = asyncssh.generate_private_key("ssh-ed25519"), asyncio.new_event_loop(), []

    async def execute(session):
        child = subprocess.Popen(
            ["sh", "-c", f"exec {session.command}"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
        )
        children.append(child)
        await session.redirect(
            stdin=child.stdin, stdout=child.stdout, stderr=child.stderr, recv_eof=False, send_eof=False
        )
        await asyncio.to_thread(child.wait)
        await asyncio.sleep(0.05)
        session.exit(child.returncode)

    async def listen():
        allowed = asyncssh.import_authorized_keys(key.export_public_key().decode())
        return await asyncssh.listen(
            "127.0.0.1",
            0,
            server_host_keys=[key],
            authorized_client_keys=allowed,
            process_factory=execute,
            encoding=None,
        )

    threading.Thread(target=loop.run_forever, daemon=True).start()
    server = asyncio.run_coroutine_threadsafe(listen(), loop).result()
    key.write_private_key(tmp_path / "key")
    (tmp_path / "known").write_text(f"[127.0.0.1]:{server.get_port()} {key.export_public_key().decode()}")
    connect = {
        "port": server.get_port(),
        "client_keys": [str(tmp_path / "key")],
        "known_hosts": str(tmp_path / "known"),
    }
    options = {"connect_options": connect, "scheduler_options": {"port": 0}}
    yield {"kind": "ssh", "hosts": ["127.0.0.1"] * 2, "listen": "127.0.0.1", "options": options}
    for child in children:
        child.kill()
    loop.call_soon_threadsafe(server.close)
