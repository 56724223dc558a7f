"""Text for the terminal. Results go to standard output; progress and warnings to standard error."""

import re
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
_SECONDS_BETWEEN_LOG_LINES = 10


def printable(text: str) -> str:
    """Users' text must not steer the terminal."""
    return _CONTROL.sub(lambda match: repr(match[0])[1:-1], text)


def say(message: str) -> None:
    print(printable(message), file=sys.stderr, flush=True)


@cache
def say_when_compiling() -> None:
    from geodask.numerics.compiling import on_first_compilation

    on_first_compilation(lambda: say("Compiling the kernels for this machine. Later runs skip this."))


def tell(result: str = "") -> None:
    print(printable(result), flush=True)


def tell_table(header: Sequence[str], rows: Sequence[Sequence[str]], *, text_columns: int = 1, rule: str = "-") -> None:
    """Never wrapped or cut, whatever the terminal's width: a cut number is a wrong number."""
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    for row in (header, [rule * width for width in widths], *rows):
        cells = [
            cell.ljust(width) if number < text_columns else cell.rjust(width)
            for number, (cell, width) in enumerate(zip(row, widths, strict=True))
        ]
        tell("  ".join(cells).rstrip())


@contextmanager
def progress_display() -> Iterator[Callable[[str, float, float], None]]:
    """A bar with the time left on a terminal; a line now and then in a log."""
    if not sys.stderr.isatty():
        yield _ProgressLog()
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TimeRemainingColumn

    columns = ("{task.description}", BarColumn(), TaskProgressColumn(), TimeRemainingColumn(), "left")
    with Progress(*columns, console=Console(stderr=True), transient=True, speed_estimate_period=600) as bars:
        stages: dict = {}

        def update(stage: str, done: float, work: float) -> None:
            if stage not in stages:
                stages[stage] = bars.add_task(stage)
            bars.update(stages[stage], completed=done, total=work)

        yield update


class _ProgressLog:
    started = last_line = 0.0
    stage = ""

    def __call__(self, stage: str, done: float, work: float) -> None:
        now = time.monotonic()
        if not done:
            self.started = self.last_line = now
            if stage != self.stage:
                say(f"{stage} ...")
            self.stage = stage
        elif now - self.last_line > _SECONDS_BETWEEN_LOG_LINES:
            self.last_line, left = now, round((now - self.started) * (work - done) / done)
            say(f"{stage}: {done / work:.0%}, {left // 3600}:{left // 60 % 60:02}:{left % 60:02} left")
