"""Which means are taken by volume."""

from typing import NamedTuple

from geodask.engine.context import Context
from geodask.reserves.averages import ByVolume
from geodask.stages.volumes.prepare import geometry_of_a_field


class Averages(NamedTuple):
    by_volume: ByVolume | None
    saturations: dict[str, list[int]]  # the compartments in which each variable is Sw


def prepare(context: Context) -> Averages | None:
    booking, saturations = context["volumes"], dict[str, list[int]]()
    for number, terms in enumerate(booking.volumes.terms if booking else ()):
        term = terms["water_saturation"]
        if term is booking.volumes.by_height:
            saturations.setdefault(term.name, []).append(number)
        elif context["zones"] and hasattr(term, "variable"):
            saturations.setdefault(term.variable, []).append(number)
    codes = {
        name: whole.codes for name, whole in context["stacks"].items() if whole.zone_parts and name not in saturations
    }
    by_volume = None
    if codes:
        geometry = booking.volumes.geometry if booking else geometry_of_a_field(context)
        by_volume = ByVolume(geometry, codes, context["net"].of_variables)
    return Averages(by_volume, saturations) if by_volume or saturations else None
