"""Colours for facies. Geologists expect sand in yellow, mud in green or grey, carbonate in blue and coal in black."""

import re
from collections.abc import Iterable
from itertools import cycle

_USUAL = {
    "coal|lignite": ("#2b2b2b",),
    "calcite|carbonate|lime|dolomite|cement|chalk": ("#0072B2", "#56B4E9"),
    "shale|mud|clay|flood|offshore": ("#6f8f7b", "#9aa5b1"),
    "crevasse|splay|levee|silt|lower": ("#E69F00", "#b07a3c"),
    "sand|channel|shore|dune": ("#F0E442", "#f9c98d"),
}
# Okabe and Ito's, which the colour-blind can tell apart.
_OTHERS = ("#F0E442", "#E69F00", "#56B4E9", "#009E73", "#0072B2", "#D55E00", "#CC79A7", "#555555")


def facies_colours(names: Iterable[str]) -> list[str]:
    """Give each name the first free colour of its kind of rock, or else any free one."""
    usual: list[str | None] = []
    for name in names:
        kind = next((colours for words, colours in _USUAL.items() if re.search(words, name, re.IGNORECASE)), ())
        usual.append(next((colour for colour in kind if colour not in usual), None))
    free = cycle(colour for colour in _OTHERS if colour not in usual)
    return [colour or next(free) for colour in usual]
