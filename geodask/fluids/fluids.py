"""What fills a reservoir's pores, and where."""

from collections.abc import Sequence
from dataclasses import dataclass

from geodask.fluids.compartments import Divisions
from geodask.fluids.contacts import Contacts
from geodask.reserves.saturation import ByHeight


@dataclass(frozen=True, eq=False)
class Fluids:
    contacts: Contacts
    by_height: ByHeight | None  # the Sw that follows the height above them, if one does

    @property
    def compartments(self) -> Divisions | None:
        return self.contacts.compartments

    @property
    def names(self) -> Sequence[str]:
        """A reservoir without compartments is like one that has a single one."""
        return self.compartments.names if self.compartments else [""]
