import os
import shutil
import urllib.request
import uuid
from contextlib import suppress
from pathlib import Path

import psutil
import pytest
from hypothesis import settings
from servers import free_ports, listening_addresses, serving

from geodask.errors import InputError
from geodask.flow.simulator import command

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")

KEY = "dummy-key"
# Each of these starts a server or a browser.
_SLOW_FIXTURES = {"browser", "bucket", "server", "ssh_cluster"}


def pytest_itemcollected(item):
    if _SLOW_FIXTURES & set(getattr(item, "fixturenames", ())):
        item.add_marker(pytest.mark.slow)


def skip_outside_ci(reason):
    if os.environ.get("CI") == "true":
        pytest.fail(reason)
    pytest.skip(reason)


@pytest.fixture(autouse=True, scope="session")
def no_cache():
    """A test that patches a step must not get its outcome from another test."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("GEODASK_CACHE", "off")
        yield


@pytest.fixture(scope="session")
def reference():
    """The folder of public reference data, which is not part of the project."""
    folder = os.environ.get("GEODASK_REFERENCE_DATA")
    if not folder or not Path(folder).is_dir():
        skip_outside_ci("GEODASK_REFERENCE_DATA does not name a folder of reference data")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def flow():
    return shutil.which("flow") or skip_outside_ci("OPM Flow is not installed; Debian has it in libopm-simulators-bin")


@pytest.fixture(scope="session")
def simulator():
    """Any Flow that can make a forecast, that of the extra included."""
    try:
        return command()
    except InputError as error:
        skip_outside_ci(str(error))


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
