"""The page on the commands, from their help."""

from collections import Counter
from typing import Any

import typer.main

from geodask.cli.main import app

_HEAD = """\
# Commands

Results go to standard output; progress and warnings go to standard error.

| exit code | means | in Python |
|---|---|---|
| 0 | done, perhaps with warnings | `GeodaskWarning` |
| 1 | the run failed | `RunError` |
| 2 | bad input | `InputError` |
| 3 | an assessment moved past its alert limit, or is held for missing data | |
"""
_TABLE = ["| argument | meaning |", "|---|---|"]
_FEWEST_SHARING = 3


def _row(parameter: Any) -> str:
    is_option = parameter.param_type_name == "option"
    value = "" if is_option and parameter.is_flag else parameter.metavar or parameter.name.upper()
    spelling = f"{', '.join(parameter.opts + parameter.secondary_opts)} {value}".strip() if is_option else value
    default = "" if parameter.default in (None, False) else f" Default: `{parameter.default}`."
    return f"| `{spelling}` | {parameter.help or ''}{default}{' Required.' * (is_option and parameter.required)} |"


def _in_usage(parameter: Any) -> str:
    if parameter.param_type_name != "option":
        return parameter.metavar or parameter.name.upper()
    return parameter.opts[0] if parameter.required else f"[{parameter.opts[0]}]"


def render() -> str:
    commands = typer.main.get_command(app).commands
    uses = Counter(_row(parameter) for command in commands.values() for parameter in command.params)
    shared = [row for row, count in uses.items() if count >= _FEWEST_SHARING]
    lines = [_HEAD, "## Arguments that several commands take\n", *_TABLE, *shared, ""]
    for name, command in commands.items():
        usage = " ".join(["geodask", name, *map(_in_usage, command.params)])
        lines += [f"## {name}\n", f"`{usage}`\n", f"{command.help}\n"]
        if own := [row for row in map(_row, command.params) if row not in shared]:
            lines += [*_TABLE, *own, ""]
    return "\n".join(lines)
