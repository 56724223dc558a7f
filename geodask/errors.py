"""What geodask raises and warns with."""

import difflib
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import SupportsInt


class InputError(ValueError):
    """Bad input. The message names the place and what to change; the command line exits with 2."""


class RunError(RuntimeError):
    """A run failed although its input was good; the command line exits with 1."""


class GeodaskWarning(UserWarning):
    """Something that the user should know about the result."""


_collected: ContextVar[list[str] | None] = ContextVar("warnings", default=None)


def warn(message: str) -> None:
    """Hand the message to the innermost `collected_warnings`, or else to Python's warnings."""
    if (messages := _collected.get()) is None:
        warnings.warn(message, GeodaskWarning, stacklevel=3)
    elif message not in messages:
        messages.append(message)


class Note(str):
    """A routine message. It travels with the warnings, and is kept apart from them in the end."""


def note(message: str) -> None:
    """Tell of something that needs no action. A study keeps it apart from its warnings."""
    warn(Note(message))


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    messages: list[str] = []
    token = _collected.set(messages)
    try:
        yield messages
    finally:
        _collected.reset(token)


@contextmanager
def concerning(subject: str | None, *, warnings_too: bool = True) -> Iterator[None]:
    """Put a file or a key in front of the errors and warnings of code that does not know it."""
    if subject is None:
        yield
        return
    try:
        with collected_warnings() as messages:
            yield
    except InputError as error:
        raise InputError(f"{subject}: {error}") from None
    for message in messages:
        warn(type(message)(f"{subject}: {message}") if warnings_too else message)


def suggest(wrong: str, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest right name, or lists the names if none is near."""
    names = list(choices)
    folded = {name.casefold(): name for name in names}
    if nearest := difflib.get_close_matches(wrong.casefold(), folded, n=1, cutoff=0.6):
        return f"Did you mean {folded[nearest[0]]!r}?"
    return f"Choose from: {abbreviate(names, 20)}." if names else "There is none to choose from."


def abbreviate(items: Iterable[object], most: int = 8) -> str:
    """A comma-separated list that stays readable however long it is."""
    words = [str(item) for item in items]
    rest = f" and {len(words) - most} more" if len(words) > most else ""
    return ", ".join(words[:most]) + rest


def counted(count: SupportsInt, noun: str) -> str:
    return f"{int(count):,} {noun}{'' if count == 1 else 's'}"
