"""Run benchmarks, each in a process of its own, and put their tables into the docs."""

import argparse
import os
import re
import subprocess
import sys
import time
from pathlib import Path

from benchmarks.processes import ONE_THREAD
from geodask.engine.cache import OFF, SETTING

ROOT = Path(__file__).parent.parent
# Each module's `measure()` gives a Markdown table, which goes between its markers in a page.
PAGES = {path: path.read_text(encoding="utf-8") for path in sorted((ROOT / "docs").glob("*.md"))}
KNOWN = {name: path for path, text in PAGES.items() for name in re.findall(r"<!-- benchmark (\w+) -->", text)}


OTHERS = sorted(
    path.stem
    for path in ROOT.glob("benchmarks/[a-z]*.py")
    if path.stem not in KNOWN and "def measure(" in path.read_text(encoding="utf-8")
)


def _measured(name: str) -> list[str]:
    """Give the rows of the benchmark's table, or none if it failed."""
    command = [sys.executable, "-W", "ignore", "-c", f"from benchmarks.{name} import measure; print(measure())"]
    environment = os.environ | dict.fromkeys(ONE_THREAD, "1") | {SETTING: OFF}
    done = subprocess.run(command, cwd=ROOT, env=environment, stdout=subprocess.PIPE, text=True, check=False)
    return (
        [] if done.returncode else [line for line in done.stdout.splitlines() if line.startswith("|")]
    )  # peers chatter


def _without_targets(rows: list[str]) -> str:
    """Targets are for those who run this, and the manual has the figures alone."""
    cells = [row.replace(" **missed**", "").split("|") for row in rows]
    return "\n".join(
        "|".join(x for x, title in zip(row, cells[0], strict=True) if title != " target ") for row in cells
    )


def _put_in_page(name: str, table: str) -> None:
    before, marker, rest = KNOWN[name].read_text(encoding="utf-8").partition(f"<!-- benchmark {name} -->\n")
    KNOWN[name].write_text(f"{before}{marker}{table}\n{rest[rest.index('<!-- end -->') :]}", encoding="utf-8")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    choices = f"By default all of the manual's: {', '.join(KNOWN)}. These only print: {', '.join(OTHERS)}."
    parser.add_argument("names", nargs="*", help=choices)
    names, failed, began = parser.parse_args().names or list(KNOWN), [], time.monotonic()
    if unknown := set(names) - {*KNOWN, *OTHERS}:
        parser.error(f"no benchmark {', '.join(unknown)}. {choices}")
    for name in names:
        start, rows = time.monotonic(), _measured(name)
        if not rows:
            failed.append(name)  # the rest need not wait for its mend
        elif name in KNOWN:
            _put_in_page(name, _without_targets(rows))
        print(f"{name}, in {(time.monotonic() - start) / 60:.1f} min", *rows or ["failed"], "", sep="\n", flush=True)
    print(f"All in {(time.monotonic() - began) / 60:.0f} min.")
    if failed:
        raise SystemExit(f"These failed, and their tables are as they were: {' '.join(failed)}")


main()
