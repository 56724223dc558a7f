"""The commands that read a store."""

import json

from geodask.cli.console import say, tell
from geodask.cli.options import AsJson, Store
from geodask.cli.summary import tell_summary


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
