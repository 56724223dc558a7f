"""The samples as the store keeps them, so that nothing after the run needs the input files."""

from geodask.model.distributions import weighted_moments
from geodask.store.writing import Group
from geodask.study.variables import Variable


def data_group(variable: Variable) -> Group:
    samples, unit = variable.samples, variable.section.unit
    group = Group(attributes=describe_samples(variable))
    for axis, positions in zip("xyz", samples.coords.T, strict=False):
        group.add(axis, "sample", positions)
    group.add("value", "sample", samples.values, units=unit).add("weight", "sample", samples.weights)
    return group.add("score", "sample", variable.scores).add("line", "sample", samples.rows)


def describe_samples(variable: Variable) -> dict[str, float]:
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
