"""What the store keeps of a field of classes: its checks, the curves behind them, and its rule."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from geodask.engine.checks import Check
from geodask.engine.results import Run
from geodask.model.frame import Frame
from geodask.model.units import PERCENTILES
from geodask.numerics.arrays import Array
from geodask.properties.classes.checks import Comparison
from geodask.properties.steps import Inferred
from geodask.simulation.class_fields import ClassField
from geodask.simulation.indicator import IndicatorProbabilityField
from geodask.simulation.plurigaussian import Plurigaussian
from geodask.store.writing import Group


def check_classes(fields: Mapping[str, ClassField], variables: Mapping[str, Inferred], frame: Frame, run: Run) -> None:
    for name, field in fields.items():
        variable = variables[name]
        comparison = Comparison(run, field, variable)
        run.results.add_checks(comparison.checks() + _data_checks(field, run.sums[f"misfit/{name}"]))
        if field.codes is not None:
            run.results.groups[f"facies/{name}"] = group = comparison.group()
            if isinstance(field.method, Plurigaussian):
                _add_latent_fields(run, field.method, variable, frame, group)


def _data_checks(field: ClassField, misfits: Array) -> list[Check]:
    if not len(field.classes) or isinstance(field.method, IndicatorProbabilityField):
        return []
    finding = f"{misfits.max():.0f} of {len(field.classes):,} cells in another class"
    return [Check(field.name, "data honoured", float(misfits.max()), 0, finding, "Add a nugget.")]


def _add_latent_fields(run: Run, method: Plurigaussian, variable: Inferred, frame: Frame, group: Group) -> None:
    assert variable.codes is not None
    codes = variable.codes.astype(int).tolist()
    labels = [variable.name_of(code) for code in codes] if variable.section.names else codes
    rule = [[labels[number] for number in band] if len(band) > 1 else labels[band[0]] for band in method.rule]
    group.attributes["models"] = [
        [frame.geographic(model.describe()) for model in latent.models] for latent in method.latents
    ]
    group.attributes["rule"] = rule
    if not variable.section.rule and len(codes) > 2:
        run.results.add_finding("rules", variable.name, rule)
    if not variable.class_models:
        described: dict[str, Any] = {}
        for number, latent in enumerate(method.latents, 1):
            bodies = [model.structures[0] for model in latent.models]
            described |= _describe_bodies(bodies, f"field {number}", variable, frame)
        run.results.add_finding("posterior", variable.name, described)


def _describe_bodies(bodies: list[Any], label: str, variable: Inferred, frame: Frame) -> dict[str, Any]:
    ranges = np.array([body.ranges for body in bodies])
    doubled = np.radians([2 * frame.azimuth_on_map(body.angles[0]) for body in bodies])
    # An azimuth comes round after 180°, so each is taken within 90° of their mean.
    middle = np.degrees(np.angle(np.exp(1j * doubled).sum())) / 2 % 180
    drawn = {"major range": ranges[:, 0], "minor range": ranges[:, 1]}
    drawn |= {"vertical range": ranges[:, 2]} if variable.ndim == 3 else {}
    drawn["azimuth"] = middle + (np.degrees(doubled) / 2 - middle + 90) % 180 - 90
    return {
        f"{label}: {name}": {case: float(np.quantile(values, level)) for case, level in PERCENTILES.items()}
        | {"unit": ""}
        for name, values in drawn.items()
    }
