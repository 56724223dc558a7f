"""The oil and gas in each fault block, and the chance that it holds any."""

import numpy as np

from geodask.engine.results import Results, Run
from geodask.model.units import VOLUME_UNIT
from geodask.store.summary import describe_total
from geodask.store.writing import Group
from geodask.volumes.booking import Booking

_NOTABLE = 1e-3  # of the field's mean, below which a block counts as dry


def record_blocks(booking: Booking, run: Run) -> None:
    volumes, frame = booking.volumes, booking.reservoir.framework.inputs.frame
    if not (faulting := volumes.faulting):
        return
    names = [f"block {number + 1}" for number in range(len(faulting.middles))]
    if (compartments := volumes.compartments) and compartments.points:
        points = np.array(list(compartments.points.values()))
        for number, (x, y) in zip(
            compartments.points, faulting.network.columns_by(points, faulting.central), strict=True
        ):
            names[faulting.usual_blocks[y, x]] = compartments.names[number]
    group = Group().add("realization", "realization", np.arange(run.realizations)).add("block", "block", names)
    group.add("usual", ("y", "x"), np.where(faulting.network.is_mapped, faulting.usual_blocks, -1))
    for axis, values in zip(("easting", "northing"), frame.to_map(faulting.middles).T, strict=True):
        group.add(axis, "block", values)
    for total in (fluid.chain[-1] for fluid in volumes.fluids):
        by_compartment = run.sums[f"blocks/{total}"].reshape(run.realizations, -1, len(names))
        group.add(total, ("realization", "block"), by_compartment.sum(axis=1), units=VOLUME_UNIT)
    add_blocks(run.results, group)


def add_blocks(results: Results, group: Group) -> None:
    totals = {name: values for name, (dims, values, _) in group.arrays.items() if dims == ("realization", "block")}
    holds = {total: values > _NOTABLE * values.sum(axis=1).mean() for total, values in totals.items()}
    results.groups["blocks"] = group
    results.findings["blocks"] = {
        name: {
            total: describe_total(values[:, n], VOLUME_UNIT, total) | {"chance": float(holds[total][:, n].mean())}
            for total, values in totals.items()
        }
        for n, name in enumerate(group.arrays["block"][1].tolist())
    }
