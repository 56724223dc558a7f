import os
import shutil
from pathlib import Path

import pytest
from hypothesis import settings

from geodask.errors import InputError
from geodask.flow.simulator import command

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")

# Each of these starts a server or a browser.
_SLOW_FIXTURES = {"browser", "bucket", "server", "ssh_cluster"}


def pytest_itemcollected(item):
    if _SLOW_FIXTURES & set(getattr(item, "fixturenames", ())):
        item.add_marker(pytest.mark.slow)


def skip_outside_ci(reason):
    if os.environ.get("CI") == "true":
        pytest.fail(reason)
    pytest.skip(reason)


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
