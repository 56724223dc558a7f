"""What a study says of its file of production."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date

from geodask.io.wells.matching import folded


@dataclass(frozen=True)
class Request:
    columns: Mapping[str, str] = field(default_factory=dict)
    unit: str | Mapping[str, str] | None = None
    field_name: str | None = None
    rates: str | None = None
    aliases: Mapping[str, Sequence[str]] = field(default_factory=dict)
    today: date | None = None

    def well_called(self, name: str) -> str:
        groups = ((well, map(folded, others)) for well, others in self.aliases.items())
        return next((well for well, others in groups if folded(name) in (folded(well), *others)), name)
