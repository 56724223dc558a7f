import asyncio
import subprocess
import threading

import pytest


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
