"""A limit on the time that some work may take."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager

from geodask.errors import InputError, RunError

_SECONDS_BETWEEN_REMINDERS = 20  # the alarm repeats, in case the first is swallowed
_MOST_SECONDS = 1e8  # a longer timer overflows on some systems


class _OutOfTime(KeyboardInterrupt):
    """Stops a run as Ctrl-C does, wherever it is waiting."""


@contextmanager
def within(minutes: float | None) -> Iterator[None]:
    if minutes is None:
        yield
        return
    if not hasattr(signal, "setitimer"):
        raise InputError(
            "assessment.max_minutes does not work on this system. Remove it, and let the scheduler limit it."
        )

    def interrupt(*_: object) -> None:
        raise _OutOfTime

    earlier = signal.signal(signal.SIGALRM, interrupt)
    signal.setitimer(signal.ITIMER_REAL, min(60 * minutes, _MOST_SECONDS), _SECONDS_BETWEEN_REMINDERS)
    try:
        yield
    except _OutOfTime:
        raise RunError(
            f"the assessment took over {minutes:g} minutes, which is max_minutes. The next one resumes it."
        ) from None
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, earlier)
