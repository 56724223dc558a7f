"""The page on the commands, from their help."""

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
| 3 | an assessment moved past its alert limit | |
"""


def _row(parameter: Any) -> str:
    is_option = parameter.param_type_name == "option"
    value = "" if is_option and parameter.is_flag else parameter.metavar or parameter.name.upper()
    spelling = f"{', '.join(parameter.opts + parameter.secondary_opts)} {value}".strip() if is_option else value
    default = "" if parameter.default in (None, False) else f" Default: `{parameter.default}`."
    return f"| `{spelling}` | {parameter.help or ''}{default}{' Required.' * (is_option and parameter.required)} |"


def render() -> str:
    lines = [_HEAD]
    for name, command in typer.main.get_command(app).commands.items():
        lines += [f"## {name}\n", f"{command.help}\n", "| | |", "|---|---|", *map(_row, command.params), ""]
    return "\n".join(lines)
