"""Run benchmarks, each in a process of its own, and put their tables into the docs."""

import argparse
import os
import re
import subprocess
import sys
import time
from pathlib import Path

from benchmarks.processes import ONE_THREAD

ROOT = Path(__file__).parent.parent
# Each module's `measure()` gives a Markdown table, which goes between its markers in a page.
PAGES = {path: path.read_text(encoding="utf-8") for path in sorted((ROOT / "docs").glob("*.md"))}
KNOWN = {name: path for path, text in PAGES.items() for name in re.findall(r"<!-- benchmark (\w+) -->", text)}


def _measured(name: str) -> str:
    """Give the benchmark's table, or nothing if it failed."""
    command = [sys.executable, "-W", "ignore", "-c", f"from benchmarks.{name} import measure; print(measure())"]
    environment = os.environ | dict.fromkeys(ONE_THREAD, "1")
    done = subprocess.run(command, cwd=ROOT, env=environment, stdout=subprocess.PIPE, text=True, check=False)
    rows = [line for line in done.stdout.splitlines() if line.startswith("|")]  # peers chatter
    return "" if done.returncode else "\n".join(rows)


def _put_in_page(name: str, table: str) -> None:
    before, marker, rest = KNOWN[name].read_text(encoding="utf-8").partition(f"<!-- benchmark {name} -->\n")
    KNOWN[name].write_text(f"{before}{marker}{table}\n{rest[rest.index('<!-- end -->') :]}", encoding="utf-8")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help=f"any of {', '.join(KNOWN)}; by default, all but billion")
    names = parser.parse_args().names or [name for name in KNOWN if name != "billion"]
    if unknown := set(names) - set(KNOWN):
        parser.error(f"no benchmark {', '.join(unknown)}; choose from {', '.join(KNOWN)}")
    failed = []
    for name in names:
        start = time.monotonic()
        if table := _measured(name):
            _put_in_page(name, table)
        else:
            failed.append(name)  # the rest take hours, and need not wait for its mend
        print(f"{name}, in {(time.monotonic() - start) / 60:.1f} min\n{table or 'failed'}\n", flush=True)
    if failed:
        raise SystemExit(f"These failed, and their tables are as they were: {' '.join(failed)}")


main()
