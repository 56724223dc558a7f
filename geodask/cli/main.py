"""The entry point: the commands, and how errors become exit codes.

Commands import what they need when they run, so that `--help` answers at once.
"""

import gc
import os
import signal
import sys
import warnings
from typing import Annotated

import typer

from geodask.cli import (
    checking,
    comparing,
    decisions,
    exporting,
    modelling,
    nightly,
    pages,
    results,
    running,
    scheduling,
    validating,
)
from geodask.cli.console import say
from geodask.errors import GeodaskWarning, InputError, RunError
from geodask.version import VERSION

app = typer.Typer(
    help="From well data to oil volumes and their uncertainty.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
_COMMANDS = (
    *(running.demo, modelling.init, modelling.variogram, checking.check, running.run, results.show, results.verify),
    *(pages.dashboard, pages.report, exporting.export),
    *(nightly.assess, comparing.compare, comparing.reproduce, scheduling.schedule),
    *(validating.validate, decisions.appraise, decisions.portfolio),
)
for command in _COMMANDS:
    app.command()(command)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"geodask {VERSION}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    pass


def _start_again_in_utf8() -> None:
    """Under an ASCII locale, as cron's may be, no file with an accent in its name could be opened or written."""
    if sys.getfilesystemencoding() == "ascii" and os.name == "posix" and os.environ.get("PYTHONUTF8") != "1":
        os.execve(sys.executable, [sys.executable, *sys.orig_argv[1:]], os.environ | {"PYTHONUTF8": "1"})


def main() -> None:
    _start_again_in_utf8()
    gc.set_threshold(50_000)  # loading the libraries makes objects by the million, and no garbage
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    python_format = warnings.formatwarning
    warnings.formatwarning = lambda message, category, *rest, **more: (
        f"Warning: {message}\n" if category is GeodaskWarning else python_format(message, category, *rest, **more)
    )
    signals: list[int] = []

    def interrupt(number: int, _: object) -> None:
        signals.append(number)
        raise KeyboardInterrupt

    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, interrupt)
    try:
        _run_command()
    finally:
        if signals:
            can_resume = {"run", "demo", "assess"} & set(sys.argv[1:2])
            say("Stopped. Repeat the command to resume." if can_resume else "Stopped.")
            # Python would wait for threads that are in the middle of a task.
            os._exit(128 + signals[0])
        gc.freeze()  # or Python would search all those objects several times on its way out


def _run_command() -> None:
    try:
        app(prog_name="geodask")
    except InputError as error:
        _fail(str(error), 2)
    except RunError as error:
        _fail(str(error), 1)
    except MemoryError:
        _fail("the machine ran out of memory. Use a smaller grid.tile or fewer workers; the run resumes.", 1)
    except UnicodeEncodeError as error:
        _fail(f"this locale cannot spell {error.object[:80]!r} in a file's name. Set PYTHONUTF8=1, or rename it.", 2)
    except BrokenPipeError:
        # The reader, such as `head`, has left. Python's last flush would fail on the same pipe.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except OSError as error:
        _fail(f"{error.filename or 'a file'}: {error.strerror or error}.", 1)


def _fail(message: str, code: int) -> None:
    say(f"Error: {message}")
    sys.exit(code)
