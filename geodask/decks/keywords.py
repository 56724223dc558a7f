"""Writing Eclipse's keywords."""

from collections.abc import Iterable, Iterator
from typing import TextIO

import numpy as np

from geodask.numerics.arrays import Array

NAME_LENGTH = 8
_ON_A_LINE, _AT_ONCE = 6, 6 * 2**13  # Eclipse reads 132 characters of a line


def distinct(stem: str, taken: set[str]) -> str:
    """Give a name of eight characters at most that is not yet taken, and take it."""
    name, copies = stem[:NAME_LENGTH], 1
    while name in taken:
        copies += 1
        name = stem[: NAME_LENGTH - len(str(copies))] + str(copies)
    taken.add(name)
    return name


def write_comment(file: TextIO, text: str) -> None:
    file.write(f"-- {' '.join(text.split()).encode()[:120].decode(errors='ignore')}\n")


def write_keyword(file: TextIO, keyword: str, pieces: Iterable[Array], spelling: str) -> float:
    """Write a keyword and its values in the %-format `spelling`, and give the largest value."""
    file.write(f"{keyword}\n")
    largest = -np.inf
    for piece in map(np.ravel, pieces):
        largest = max(largest, float(piece.max()))
        for start in range(0, len(piece), _AT_ONCE):
            values = piece[start : start + _AT_ONCE].tolist()
            lines, rest = divmod(len(values), _ON_A_LINE)
            template = (f" {spelling}" * _ON_A_LINE + "\n") * lines + f" {spelling}" * rest + "\n" * bool(rest)
            file.write(template % tuple(values))
    file.write("/\n\n")
    return largest


def corner_depths(layers: Iterable[Array]) -> Iterator[Array]:
    """Give the layers' corners, each (J, I, 2, 2, 2), a row of one face at a time, in the order of ZCORN."""
    return (row for layer in layers for face in layer.transpose(2, 0, 3, 1, 4) for row in face)
