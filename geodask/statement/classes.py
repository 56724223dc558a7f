"""The classes of the Petroleum Resources Management System, and their categories."""

from typing import NamedTuple


class Class(NamedTuple):
    title: str
    categories: tuple[str, str, str]  # the low, best and high estimates: P90, P50 and P10
    increments: tuple[str, ...]  # the low estimate, and what each other adds to the one before it


CLASSES = {
    "reserves": Class("Reserves", ("1P", "2P", "3P"), ("Proved (P1)", "Probable (P2)", "Possible (P3)")),
    "contingent": Class("Contingent resources", ("1C", "2C", "3C"), ("C1", "C2", "C3")),
    "prospective": Class("Prospective resources", ("1U", "2U", "3U"), ()),
}
