"""Picks whose names nearly match a horizon's, and would be lost as those of other surfaces."""

import re
from collections.abc import Mapping, Sequence
from difflib import SequenceMatcher
from unicodedata import normalize

import numpy as np

from geodask.errors import InputError
from geodask.io.tables.table import label
from geodask.io.wells.columns import WellTable

_FILLERS = {"fm", "formation", "mbr", "member", "of"}
_SHORTEST = 6  # in a shorter name, one letter is too much to be a slip


def refuse_near_misses(
    picked: Mapping[str, Sequence[str]], rows: Mapping[str, WellTable], horizons: Sequence[str], meant: Sequence[str]
) -> None:
    """Two names that one well has both are two surfaces, however alike."""
    known, wells = set(map(label, [*horizons, *meant])), [set(map(label, names)) for names in picked.values()]
    firsts = {name: well for well, names in reversed(list(picked.items())) for name in names}
    for name, well in firsts.items():
        for horizon in horizons if label(name) not in known else ():
            if _is_a_slip(name, horizon) and not any({label(name), label(horizon)} <= own for own in wells):
                raise InputError(
                    f"{rows[well].take(np.array(picked[well]) == name).place}: {well} has a pick {name!r}, which "
                    f'seems to be {horizon!r}. Correct it, or add "{name}" = "{horizon}" to wells.pick_names. If it '
                    f'is another surface, add "{name}" = "{name}".'
                )


def _is_a_slip(name: str, horizon: str) -> bool:
    """Tell whether they differ only in punctuation, in the words' order, or by a letter. Sand A is not Sand B."""
    one, other = _words(name), _words(horizon)
    if "".join(one) == "".join(other) or sorted(one) == sorted(other):
        return True
    marks = [[word for word in words if re.fullmatch(r"\d+|.|[ivx]+", word)] for words in (one, other)]
    first, second = "".join(one), "".join(other)
    shared = sum(block.size for block in SequenceMatcher(None, first, second, autojunk=False).get_matching_blocks())
    return marks[0] == marks[1] and len(second) >= _SHORTEST and max(len(first), len(second)) - shared <= 1


def _words(name: str) -> list[str]:
    parted = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", normalize("NFKC", name)).casefold()
    return [word for word in re.findall(r"[^\W\d_]+|\d+(?:\.\d+)*", parted) if word not in _FILLERS]
