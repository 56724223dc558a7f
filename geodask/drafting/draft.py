"""A study in the making, with what is to be said of it."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import tomlkit
from tomlkit.items import Table

from geodask.inputs.toml_text import inline
from geodask.io.files import path_from

Keys = dict[str, Any]
# The tables whose own tables get a heading each. Any other is written on one line.
_OF_TABLES = ("wells", "horizons", "faults", "variables")


class Commented(NamedTuple):
    value: Any
    comment: str = ""


class Example(Commented):
    """A value or a table that is written as a comment, for the user to adopt."""


@dataclass
class Draft:
    """`study` has the keys of a study file. One whose value is None is left out."""

    source: Path
    folder: Path  # of the study
    study: Keys = field(default_factory=dict)
    guessed: list[str] = field(default_factory=list)
    wanted: list[str] = field(default_factory=list)
    lost: list[str] = field(default_factory=list)

    def path(self, file: Path) -> str:
        return path_from(self.folder, file)

    @property
    def remarks(self) -> list[str]:
        lines = []
        kinds = {"Guessed:": self.guessed, "Only you can give:": self.wanted, "Not carried over:": self.lost}
        for title, remarks in kinds.items():
            lines += [title, *(f"  {remark}" for remark in remarks)] if remarks else []
        return lines

    @property
    def text(self) -> str:
        document = tomlkit.document()
        for line in [f"Made by `geodask init` from {self.source.resolve().name}.", *self.remarks]:
            document.add(tomlkit.comment(_printable(line)))
        tables = {name: keys for name, keys in self.study.items() if isinstance(keys, dict | Example)}
        document.update({key: value for key, value in self.study.items() if key not in tables})
        for name, keys in tables.items():
            if isinstance(keys, Example):
                document.add(tomlkit.nl())
                for line in [keys.comment, *tomlkit.dumps({name: _table(keys.value)}).splitlines()]:
                    document.add(tomlkit.comment(line))
            elif keys:
                document[name] = _table(keys, has_tables=name in _OF_TABLES)
        return document.as_string()


def _table(keys: Keys, *, has_tables: bool = False) -> Table:
    table = tomlkit.table()
    for key, entry in keys.items():
        value, comment = entry if isinstance(entry, Commented) else (entry, "")
        if value is None:
            continue
        item = _table(value) if has_tables and isinstance(value, dict) else inline(value)
        if comment:
            item.comment(comment)
        if isinstance(entry, Example):
            table.add(tomlkit.comment(_printable(tomlkit.dumps({key: item}).rstrip())))
        else:
            table[key] = item
    return table


def _printable(text: str) -> str:
    """A line break in the name of a file or a column would end its comment."""
    return "".join(character if character.isprintable() else " " for character in text)
