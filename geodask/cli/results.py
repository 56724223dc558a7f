"""The commands that read a store."""

import json
from typing import Annotated

import typer

from geodask.cli.console import progress_display, say, tell
from geodask.cli.options import AsJson, Store
from geodask.cli.summary import tell_summary
from geodask.errors import RunError


def show(
    store: Store,
    as_json: AsJson = False,
    everything: Annotated[bool, typer.Option("--all", help="Every total, check and note, and the models.")] = False,
) -> None:
    """Print a run's result: P90, P50 and P10, what drives them, and the checks that failed."""
    from geodask.store.location import Location
    from geodask.store.summary import summarize

    summary = summarize(Location.of(store))
    if as_json:
        tell(json.dumps(summary, indent=2))
    else:
        tell_summary(summary, everything=everything)
        say_warnings(summary["warnings"])


def say_warnings(messages: list[str]) -> None:
    for message in messages:
        say(f"Warning: {message}")


def verify(store: Store) -> None:
    """Check every chunk against its checksum. Exits with 1 if any is lost or corrupt."""
    from geodask.engine.resuming import find_damage
    from geodask.engine.runner import Runner
    from geodask.engine.scheduling import Threads
    from geodask.store.location import Location
    from geodask.store.metadata import code_of, read_attributes
    from geodask.version import VERSION, code_digest, describe_code

    location = Location.of(store)
    attributes = read_attributes(location)
    with progress_display() as listener:
        damage = find_damage(location, attributes, Runner(Threads(), [listener]))
    is_complete = attributes["status"] == "complete"
    damage = [found for found in damage if is_complete or found.problem == "corrupt"]
    for found in damage:
        tell(f"{found.problem}: {found.key}")
    if damage or not is_complete:
        state = "damaged" if is_complete else "not complete"
        raise RunError(f"{location} is {state}. Repeat its `geodask run` command, which does only what is missing.")
    tell(f"{location} is complete and intact.")
    if (made_by := code_of(attributes)) != (own := describe_code(VERSION, code_digest())):
        tell(f"It was made by geodask {made_by}. This is {own}, which may give other numbers.")
