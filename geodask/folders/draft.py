"""A study in the making, with what is to be said of it."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from geodask.inputs.toml_text import comment_line, toml_key, toml_value
from geodask.io.files import path_from


@dataclass
class Draft:
    folder: Path  # of the study
    lines: list[str] = field(default_factory=list)
    guessed: list[str] = field(default_factory=list)
    wanted: list[str] = field(default_factory=list)  # what only the user can give

    def path(self, file: Path) -> str:
        return path_from(self.folder, file)

    def table(self, *names: str) -> None:
        self.lines += ["", f"[{'.'.join(map(toml_key, names))}]"]

    def key(self, name: str, value: Any, comment: str = "", *, is_example: bool = False) -> None:
        """An example is written as a comment. A value of None is left out."""
        if value is not None:
            line = f"{'# ' * is_example}{toml_key(name)} = {toml_value(value)}"
            self.lines.append(f"{line}    {comment_line(comment)}" if comment else line)

    @property
    def text(self) -> str:
        return "\n".join(self.lines) + "\n"
