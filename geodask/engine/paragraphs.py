"""What a product has to say in the terminal."""

from collections.abc import Sequence
from typing import Any, NamedTuple

Summary = dict[str, Any]  # of a store, as `show --json` prints it


class Table(NamedTuple):
    """Rows to print. The first `text_columns` are set to the left, and the others to the right."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    text_columns: int = 1


Paragraph = Table | str
