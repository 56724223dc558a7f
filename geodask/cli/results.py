"""The commands that read a store."""

import json
from typing import Annotated, Any

import typer

from geodask.cli.console import figure, say, tell, tell_table

Store = Annotated[str, typer.Argument(metavar="STORE", help="A store that `run` wrote: a folder or a URL.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON for other programs.")]
_FIGURES = ("P90", "P50", "P10", "mean")
_VERDICTS = {True: "passed", False: "FAILED", None: "-"}
_TITLES = {"in_place": "Oil in place", "recoverable": "Recoverable oil"}


def show(store: Store, as_json: AsJson = False) -> None:
    """Print a run's result: P90, P50 and P10 of each total, and its checks."""
    from geodask.store.location import Location
    from geodask.store.summary import summarize

    summary = summarize(Location.of(store))
    if as_json:
        tell(json.dumps(summary, indent=2))
    else:
        tell_summary(summary)
        say_warnings(summary["warnings"])


def say_warnings(messages: list[str]) -> None:
    for message in messages:
        say(f"Warning: {message}")


def tell_summary(summary: dict[str, Any]) -> None:
    if summary["status"] != "complete":
        progress = summary["progress"]
        where = f" ({progress['stage']}: {progress['share']:.0%})" if progress else ""
        tell(f"{summary['name']}: still running, or stopped{where}. Repeat the `geodask run` command to resume.")
        return
    tell(f"{summary['name']}: {summary['realizations']:,} realizations. P90 is the low case, P10 the high.\n")
    rows = []
    for name, total in summary["totals"].items():
        title = _TITLES.get(name, name)
        if "MMSTB" in total:
            rows.append([title, "MMSTB", *(figure(total["MMSTB"][label]) for label in _FIGURES)])
        rows.append([title, total["unit"], *(figure(total[label]) for label in _FIGURES)])
    tell_table(["total", "unit", *_FIGURES], rows, text_columns=2)
    if checks := summary.get("checks"):
        tell()
        rows = [[check["subject"], check["check"], _VERDICTS[check["passed"]], check["finding"]] for check in checks]
        tell_table(["of", "check", "result", "finding"], rows, text_columns=4)
