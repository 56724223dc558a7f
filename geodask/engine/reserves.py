"""What the store says of the volumes beyond their totals: parts, causes and representative realizations."""

from typing import Any

import numpy as np

from geodask.engine.job import Job
from geodask.model.units import VOLUME_UNIT
from geodask.numerics.arrays import Array
from geodask.reserves.sensitivity import effects
from geodask.reserves.terms import Given, NetFacies
from geodask.reserves.volumes import Volumes
from geodask.store.summary import describe_total, nearest_realizations
from geodask.store.writing import Group


def reserves_results(
    job: Job, volumes: Volumes, sums: dict[str, Array], totals: Group, families: dict[str, str]
) -> tuple[Group, dict[str, Any]]:
    """The `reserves` group, and the findings for `show`. `families` names each variable's first ancestor."""
    group = Group().add("realization", "realization", np.arange(job.realizations))
    findings: dict[str, Any] = {"sensitivity": {}, "cases": {}}
    inputs = {f"{name} (mean)": totals.arrays[f"{name}_mean"][1] for name in volumes.variables}
    if isinstance(net := volumes.terms["net_to_gross"], NetFacies):
        inputs[f"{net.facies} (net share)"] = np.sum(
            [totals.arrays[f"{net.facies}_{code}_share"][1] for code in set(net.net)], axis=0
        )
    for name, term in volumes.drawn.items():
        inputs[name] = np.concatenate([term.draw(batch) for batch in range(job.batches)])[: job.realizations]
        group.add(name, "realization", inputs[name])
    for name in ("top", "base", "thickness"):  # so that an export can place the layers without the files
        if isinstance(surface := volumes.terms.get(name), Given):
            group.add(name, ("y", "x"), surface.values[0])
    for kind, names in volumes.parts.items():
        group.add(kind, kind, names)
        findings[f"{kind}s"] = {name: {} for name in names}
        for total in volumes.totals:
            parts = sums[f"{total}_by_{kind}"]
            group.add(f"{total}_by_{kind}", ("realization", kind), parts, units=VOLUME_UNIT)
            for name, values in zip(names, parts.T, strict=True):
                findings[f"{kind}s"][name][total] = describe_total(values, VOLUME_UNIT)
    groups = {f"{name} (mean)": f"{root} (mean)" for name, root in families.items()}
    for total in volumes.totals:
        values = sums[total][:, 0]
        causes = {name: x for name, x in inputs.items() if name != "recovery_factor" or total == "recoverable"}
        findings["sensitivity"][total] = {
            name: effect._asdict() for name, effect in effects(values, causes, groups).items()
        }
        findings["cases"][total] = nearest_realizations(values, len(values))
    return group, findings
