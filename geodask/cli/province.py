"""A province's model, and how it changed, as text."""

from typing import Any

from geodask.cli.console import tell, tell_table
from geodask.errors import counted
from geodask.model.units import figure, in_million_barrels


def tell_province(found: dict[str, Any]) -> None:
    from geodask.store.province import parameter_rows

    def barrels(volume: float) -> str:
        return f"{figure(in_million_barrels(volume))} MMSTB"

    tell(
        f"\nThe province covers {figure(found['area'])} km2, with {barrels(found['discovered'])} discovered in "
        f"{counted(found['discoveries'], 'field')}.\n"
    )
    rows = [[name, unit, source, figure(value)] for name, unit, source, value in parameter_rows(found)]
    tell_table(["parameter", "unit", "source", "value"], rows, text_columns=3)
    closed = found["closed_form"]
    tell(
        f"\nIn closed form, the model's oil has a mean of {barrels(closed['mean'])}; with the threshold fixed at its "
        f"kriged map, {barrels(closed['fixed_threshold_mean'])} ± {barrels(closed['fixed_threshold_std'])}."
    )
