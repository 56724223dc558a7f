"""The samples as the store keeps them, so that nothing after the run needs the input files."""

from collections.abc import Mapping

from geodask.engine.paragraphs import Table
from geodask.engine.results import Results
from geodask.model.distributions import weighted_moments
from geodask.model.units import figure
from geodask.properties.steps import Blocked
from geodask.store.writing import Group


def record_samples(blocked: Mapping[str, Blocked], results: Results) -> None:
    for name, variable in blocked.items():
        if len(variable.samples):
            results.groups[f"data/{name}"] = data_group(variable)
        if len(variable.samples) and variable.section.method != "snesim":
            results.add_finding("data", name, describe_samples(variable) | {"unit": variable.section.unit})


def data_group(variable: Blocked) -> Group:
    samples, unit = variable.samples, variable.section.unit
    group = Group(attributes=describe_samples(variable) | {"readings": len(variable.readings)})
    for axis, positions in zip("xyz", samples.coords.T, strict=False):
        group.add(axis, "sample", positions)
    group.add("value", "sample", samples.values, units=unit).add("weight", "sample", samples.weights)
    return group.add("score", "sample", variable.scores).add("line", "sample", samples.rows)


def describe_samples(variable: Blocked) -> dict[str, float]:
    values = variable.samples.values
    mean, deviation = weighted_moments(values, variable.samples.weights)
    return {
        "count": len(values),
        "min": float(values.min()),
        "max": float(values.max()),
        "mean": float(values.mean()),
        "declustered_mean": mean,
        "declustered_std": deviation,
    }


def samples_table(blocked: Mapping[str, Blocked]) -> Table:
    rows = []
    for name, variable in blocked.items():
        described = describe_samples(variable) if len(variable.samples) else {}
        figures = [figure(described.get(key)) for key in ("min", "max", "mean", "declustered_mean")]
        rows.append([name, variable.section.unit, variable.section.method, f"{len(variable.samples):,}", *figures])
    return Table(["variable", "unit", "method", "samples", "min", "max", "mean", "declustered"], rows, 3)
