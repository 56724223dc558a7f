"""The commands that read a store."""

import json
from typing import Annotated

import typer

from geodask.cli.console import say, tell
from geodask.cli.summary import tell_summary

Store = Annotated[str, typer.Argument(metavar="STORE", help="A store that `run` wrote: a folder or a URL.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON for other programs.")]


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
