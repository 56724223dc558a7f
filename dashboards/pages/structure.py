"""The faults and the blocks between them, the velocities, and the picks to doubt."""

from typing import Any

import numpy as np

from geodask.model.units import FIGURES, total_title

from .. import figures, parts
from ..field import Field
from ..figures.structure import lone_picks
from ..run import Run, volume_scale, volume_unit
from ..view import View
from .field import realizations_of

TITLE = "Structure"
_MOST_IN_A_REPORT = 12  # diagrams


def applies(run: Run) -> bool:
    has_some = "faults/vertices" in run or "velocities" in run or len(lone_picks(run)) > 0
    return run.is_field and bool(run.names("maps")) and has_some


def build(run: Run, view: View) -> Any:
    faults, fluid = Field(run).faults, run.main_fluid
    remark = "Ticks point to the side that is down."
    if faults and np.ptp(run["faults"]["position"].values, axis=0).any():
        remark += " A fault lies within its shading in four realizations of five."
    title = "Faults" if faults else "Top of the reservoir"
    maps = [parts.box(title, figures.fault_map(run), remark=remark * bool(faults), width=600)]
    if "blocks" in run:
        remark = f"With the faults at their middle positions. The line shows where the {fluid} ends in the P50 case."
        maps.append(
            parts.box(f"Chance that each block holds {fluid}", figures.block_map(run, fluid), remark=remark, width=600)
        )
    tables = [_faults(run, view)] if faults else []
    diagrams = [_diagrams(run, view, list(faults.lines))] if faults and faults.lines else []
    rest = _velocities(run, view) + _picks(run, view)
    return parts.stack(parts.row(*maps), parts.row(*tables, *block_table(run, view)), *diagrams, parts.row(*rest))


def _faults(run: Run, view: View) -> Any:
    rows = [
        [name, ", ".join(own["ends_against"])]
        + [parts.Number(own[key], ",.0f") for key in ("length", "throw", "throw_std", "heave", "position_std")]
        + ["" if own["seals"] is None else parts.percent(own["seals"])]
        for name, own in run.findings["faults"].items()
    ]
    lengths = [f"{name} ({run.length_unit})" for name in ("length", "throw", "its std", "heave", "std of place")]
    header = ["fault", "ends against", *lengths, "seals (%)"]
    remark = "The throw and the heave are the largest that are mapped."
    return parts.box("Each fault", view.table("faults", header, rows), remark=remark, width=600)


def block_table(run: Run, view: View) -> list[Any]:
    if not (blocks := run.findings.get("blocks")):
        return []
    totals = [total for total in next(iter(blocks.values())) if run.summary["totals"][total]["mean"]]
    rows = [
        [
            name,
            f"{total_title(run.volumetric(total))}, {volume_unit(view.unit, total)}",
            parts.percent(own[total]["chance"]),
        ]
        + [own[total][label] * volume_scale(view.unit, total) for label in FIGURES]
        for total in totals
        for name, own in blocks.items()
    ]
    table = view.table("blocks", ["block", "volume", "holds any (%)", *FIGURES], rows)
    return [
        parts.box(
            "Each fault block", table, remark="The figures include the realizations in which it is dry.", width=600
        )
    ]


def _diagrams(run: Run, view: View, names: list[str]) -> Any:
    choices = realizations_of(run, is_mean_first=False)

    def diagram(name: str, choice: str) -> Any:
        number = choices[choice]
        seals = run["faults"]["seals"].sel(fault=name).values
        if number is None:
            is_fixed = not np.ptp(run["faults"]["position"].sel(fault=name).values)
            remark = "The mean of all realizations." if is_fixed else "The mean of the stored realizations, 16 at most."
            remark += f" It seals in {np.mean(seals):.0%} of all." * bool(np.isfinite(seals).all())
        else:
            remark = f"Realization {number}" + {1.0: ", in which it seals.", 0.0: ", in which it does not seal."}.get(
                seals[number], "."
            )
        remark += " Oil crosses an open fault only where reservoir lies against reservoir."
        figure = parts.guarded(lambda: parts.plot(figures.allan_diagram(run, name, number)))
        return parts.row(parts.box(f"Juxtaposition across {name} (Allan diagram)", figure, remark=remark))

    if view.is_static:
        names = sorted(names, key=lambda name: -run.findings["faults"][name]["throw"])[:_MOST_IN_A_REPORT]
    return view.choose(diagram, fault=("Fault", names), across=("Of", list(choices)))


def _velocities(run: Run, view: View) -> list[Any]:
    if not (found := run.findings.get("velocities")):
        return []
    rows = [
        [name, "the picks" if own["fitted"] else "the study", own["v0"], own["v0_std"], own["k"]]
        for name, own in found.items()
    ]
    table = view.table("velocities", ["above", "from", "V0, m/s", "its std", "k, 1/s"], rows)
    drawn = [name for name, own in found.items() if own["v0_std"] > 0.5]
    return [
        parts.box(
            "Velocities", table, remark="Of each interval, as V0 + k × depth. V0 is a mean over the map.", width=380
        ),
        *(parts.box(f"Velocity above {name}", figures.velocity_histogram(run, name), width=300) for name in drawn),
    ]


def _picks(run: Run, view: View) -> list[Any]:
    if not len(lone := lone_picks(run)):
        return []
    header = ["well", "horizon", "measured depth", "depth", "deeper than the others put it"]
    rows = lone[["well", "horizon", "measured_depth", "depth", "off_the_others"]].to_numpy().tolist()
    remark = f"In {run.length_unit}. They are used: check each, and its well's datum."
    return [parts.box("Picks that no other agrees with", view.table("picks", header, rows), remark=remark)]
