"""The horizons and their errors, the velocities and the faults, as text."""

from typing import Any

from geodask.engine.paragraphs import Table
from geodask.model.units import figure


def _source_of_error(horizon: dict[str, Any]) -> str:
    if horizon["assumed"]:
        return "a usual one"
    if horizon["inferred"]:
        return "the picks"
    return "the study" if horizon["std"] else "no error"


def horizons_table(described: dict[str, dict[str, Any]]) -> Table:
    rows = [
        [
            name,
            found["of"],
            _source_of_error(found),
            figure(found["std"], 3),
            str(found["picks"]),
            figure(found["misfit"], 2),
        ]
        for name, found in described.items()
    ]
    return Table(["horizon", "error in", "from", "std", "picks", "their misfit"], rows, 3)


def velocities_table(described: dict[str, dict[str, Any]]) -> Table:
    rows = [
        [
            name,
            "the picks" if found["fitted"] else "the study",
            f"{found['v0']:.0f}" + (f" ± {found['v0_std']:.0f}" if found.get("v0_std", 0) > 0.5 else ""),
            figure(found["k"], 3),
        ]
        for name, found in described.items()
    ]
    return Table(["velocity above", "from", "V0, m/s", "k, 1/s"], rows, 2)


def faults_table(described: dict[str, dict[str, Any]]) -> Table:
    rows = [
        [
            name,
            ", ".join(found["ends_against"]),
            f"{found['length']:,.0f}",
            *(f"{found[key]:.1f}" for key in ("throw", "throw_std", "heave", "position_std")),
            "" if found["seals"] is None else f"{found['seals']:.0%}",
        ]
        for name, found in described.items()
    ]
    return Table(["fault", "ends against", "length", "throw", "its std", "heave", "std of place", "seals"], rows, 2)
