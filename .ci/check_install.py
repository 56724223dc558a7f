"""Install geodask as a user would, in a new environment, and use it from another folder.

By default it installs a wheel beside the oldest libraries that pyproject.toml allows, which keeps those bounds true.
"""

import argparse
import json
import re
import shutil
import subprocess
import sys
import tempfile
import tomllib
import urllib.request
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


def run(*command: object, cwd: Path) -> str:
    return subprocess.run(list(map(str, command)), cwd=cwd, stdout=subprocess.PIPE, text=True, check=True).stdout


def build_wheel(pip: list[object], folder: Path) -> Path:
    """From a copy of the tracked files, as leftovers of an earlier build would get into it."""
    for name in run("git", "ls-files", "-z", cwd=ROOT).rstrip("\0").split("\0"):
        (folder / "source" / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / name, folder / "source" / name)
    run(*pip, "wheel", "--no-deps", "./source", cwd=folder)
    return next(folder.glob("*.whl"))


def check_dashboard(geodask: Path, folder: Path) -> None:
    command = [geodask, "dashboard", "demo.zarr", "--port", "0", "--no-browser"]
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True) as server:
        try:
            url = re.findall(r"http://\S+", server.stdout.readline())[0]
            page = urllib.request.build_opener(urllib.request.ProxyHandler({})).open(url, timeout=60).read()
        finally:
            server.terminate()
        said = server.stdout.read()
    # The page is built when it is asked for, and a failure in that is only logged.
    assert b"<title>geodask" in page and "Traceback" not in said, said


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--newest", action="store_true", help="take the newest libraries")
    parser.add_argument("--git", action="store_true", help="install the last commit from its git+file URL")
    options = parser.parse_args()
    needs = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        run(sys.executable, "-m", "venv", "env", cwd=folder)
        pip, geodask = [folder / "env/bin/python", "-m", "pip", "--quiet"], folder / "env/bin/geodask"
        package = f"git+{ROOT.as_uri()}" if options.git else build_wheel(pip, folder)
        oldest = [] if options.newest else [need.replace(">=", "==") for need in needs]
        run(*pip, "install", "--no-compile", "--prefer-binary", package, *oldest, cwd=folder)
        run("chmod", "-R", "a-w", *folder.glob("env/lib/*/site-packages/geodask"), cwd=folder)
        (work := folder / "work").mkdir()
        assert "true oil in place" in run(geodask, "demo", "--out", "demo.zarr", "--workers", 1, cwd=work)
        totals = json.loads(run(geodask, "show", "demo.zarr", "--json", cwd=work))["totals"]["in_place"]
        assert 0 < totals["P90"] < totals["P50"] < totals["P10"], totals
        run(geodask, "export", "demo.zarr", "-o", "maps.csv", cwd=work)
        run(geodask, "report", "demo.zarr", "-o", "demo.html", cwd=work)
        assert "Oil in place" in (work / "demo.html").read_text(encoding="utf-8")
        check_dashboard(geodask, work)
        if options.newest:  # the field's kernels take too long to compile in every CI run
            assert "true oil in place" in run(geodask, "demo", "field", "--out", "field.zarr", cwd=work)
        run(geodask, "verify", next((ROOT / "tests/store/format_1").glob("*.zarr")), cwd=work)
    print("The installed package works.")


main()
