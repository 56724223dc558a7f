"""The groups, findings and checks of a province."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import stdtrit

from geodask.engine.checks import Check, monte_carlo_check
from geodask.engine.paragraphs import Paragraph
from geodask.engine.products import Product
from geodask.engine.results import Run
from geodask.engine.tiles.layout import grid_group
from geodask.errors import counted
from geodask.exploration.draws import describe_draws, draws_group, parameters_of, record_of
from geodask.exploration.province import PreparedProvince
from geodask.exploration.summary import province_remarks
from geodask.exploration.tally import SIZE_CLASSES, Tally, size_class, tally_province
from geodask.model.units import VOLUME_UNIT, figure
from geodask.numerics.arrays import Array
from geodask.numerics.threads import one_blas_thread
from geodask.provinces.moments import total_mean, total_variance
from geodask.provinces.region import rings_of
from geodask.provinces.threshold import kriged_maps
from geodask.store.sampling import Sampling
from geodask.store.writing import Group

_FEWEST_TO_CHECK, _MOST_TO_PREVIEW = 30, 400


@dataclass(frozen=True, eq=False)
class YetToFind(Product):
    province: PreparedProvince
    realizations: int

    @property
    def draws_off_the_grid(self) -> bool:
        return True

    def preview(self) -> list[Paragraph]:
        province = self.province
        found = describe_province(province) | {"closed_form": closed_form(province, *threshold_maps(province))}
        if province.uncertain:
            numbers = range(min(self.realizations, _MOST_TO_PREVIEW))
            with one_blas_thread():  # as in the run's tasks
                records = [record_of(province.uncertain.draw(number)) for number in numbers]
            rows = {name: np.array([record[name] for record in records]) for name in province.drawn}
            found["drawn"] = describe_draws(rows, province.drawn)
        region, times = province.model.region, counted(self.realizations, "time")
        cells = f"{province.active_cells.sum():,} cells of {figure(region.cell, 3)} km"
        return [
            *province_remarks({"province": found}),
            f"It is simulated {times} on {cells}, in {counted(len(region.tiles()), 'tile')}.",
        ]

    def add_results(self, run: Run) -> None:
        province, results, count = self.province, run.results, self.realizations
        tally = tally_province(province, count, run.runner)
        threshold, std = threshold_maps(province)
        findings = describe_province(province) | {"closed_form": closed_form(province, threshold, std)}
        rows, numbers = tally.rows, np.arange(count)

        totals = Group()
        for name, values, unit, meaning in (
            ("total_oil", province.discovered + rows["yet_to_find"], VOLUME_UNIT, "discovered and yet to find"),
            ("yet_to_find", rows["yet_to_find"], VOLUME_UNIT, "oil in fields that no discovery or well touches"),
            ("largest_to_find", rows["largest_to_find"], VOLUME_UNIT, "the largest of those fields"),
            ("fields_to_find", rows["fields_by_size"].sum(axis=1), "", "the number of those fields"),
        ):
            totals.add(name, "realization", values, units=unit, long_name=meaning)
        results.add_totals(totals)
        results.leading.append("yet_to_find")
        simulated = Group().add("realization", "realization", numbers)
        for name, unit in (("oil", VOLUME_UNIT), ("area", "km2"), ("fields", "")):
            simulated.add(name, "realization", rows[f"simulated_{name}"], units=unit)
        results.groups |= {
            "province/simulated": simulated,
            "province/sizes": _sizes(province, tally, count),
            "province/map": _maps(province, tally, count, threshold, std),
            **_places(province),
        }
        expected = findings["closed_form"]["mean"]
        if province.uncertain:
            expected = rows["expected_oil"]
            findings["closed_form"]["drawn_mean"] = expected.mean()
            findings["drawn"] = describe_draws(rows, province.drawn)
            results.groups["province/parameters"] = draws_group(rows, province.drawn)
        results.findings["province"] = findings | {"simulated_mean": rows["simulated_oil"].mean()}
        results.add_checks(
            [
                _mean_check(rows["simulated_oil"], expected),
                monte_carlo_check("yet_to_find", rows["yet_to_find"], Sampling()),
            ]
        )


def describe_province(province: PreparedProvince) -> dict[str, Any]:
    """Give the province's size and parameters for the summary, in km and m³."""
    model = province.model
    parameters = {name: value if math.isfinite(value) else None for name, value in parameters_of(model).items()}
    return {
        "area": province.area,
        "cell": model.region.cell,
        "discoveries": int(province.discoveries.is_inside.sum()),
        "discovered": province.discovered,
        "wells": len(province.wells.places),
        "parameters": parameters,
        "estimated": province.estimated,
    }


def threshold_maps(province: PreparedProvince) -> tuple[Array, Array]:
    """Give the kriged ε and its standard deviation."""
    return kriged_maps(province.model.threshold, province.model.region.map_grid)


def closed_form(province: PreparedProvince, threshold: Array, std: Array) -> dict[str, float]:
    """Give the moments of all the model's oil, before it is conditioned."""
    model, region = province.model, province.model.region
    areas, shares = province.active_cells * region.cell**2, province.active_cells / region.coarsening**2
    variance = total_variance(threshold, shares, region.map_grid.spacing[0], model.sigma, model.sigma_s)
    return {
        "mean": total_mean(threshold, areas, model.sigma, std),
        "fixed_threshold_mean": total_mean(threshold, areas, model.sigma),
        "fixed_threshold_std": math.sqrt(max(variance, 0)),
    }


def _mean_check(oil: Array, expected: Array | float) -> Check:
    """Compare the oil with its closed form, which is each realization's own where the parameters are drawn.

    The limit is 1 % for the coarser cells of the integral, plus what chance gives once in 10,000 runs.
    """
    subject, name = "province", "mean of the simulated oil"
    if np.count_nonzero(oil) < _FEWEST_TO_CHECK:
        return Check(subject, name, None, None, f"fewer than {_FEWEST_TO_CHECK} realizations have oil")
    mean = float(np.mean(expected))
    # The spread that the parameters cause is no error, and would only widen the limit.
    levelled = oil - (expected - mean)
    ratio, error = oil.mean() / mean, levelled.std(ddof=1) / math.sqrt(len(oil)) / mean
    finding = f"{ratio:.3f} ± {error:.3f} of the closed form"
    limit = 0.01 - stdtrit(len(oil) - 1, 5e-5) * error
    return Check(subject, name, abs(ratio - 1), limit, finding, "Raise realizations, or make province.cell smaller.")


def _sizes(province: PreparedProvince, tally: Tally, count: int) -> Group:
    found = province.discoveries.reserves[province.discoveries.is_inside]
    group = Group().add("realization", "realization", np.arange(count))
    group.add("size", "size", SIZE_CLASSES, units=VOLUME_UNIT, long_name="the lower end of the class")
    group.add("fields_to_find", ("realization", "size"), tally.rows["fields_by_size"], units="")
    group.add("yet_to_find", "size", tally.sums["oil_by_size"] / count, units=VOLUME_UNIT)
    return group.add("discoveries", "size", np.bincount(size_class(found), minlength=len(SIZE_CLASSES)), units="")


def _maps(province: PreparedProvince, tally: Tally, count: int, threshold: Array, std: Array) -> Group:
    region, active = province.model.region, province.active_cells
    draws = np.where(active, active * count, np.nan)
    group = grid_group(region.map_grid, "km")
    for name, values, unit in (
        ("chance", tally.sums["cells"].reshape(active.shape) / draws, ""),
        ("yet_to_find", tally.sums["oil"].reshape(active.shape) / draws / region.cell**2, f"{VOLUME_UNIT}/km2"),
        ("threshold", np.maximum(threshold, 0), ""),
        ("threshold_std", std, ""),
        ("area", active * region.cell**2, "km2"),
    ):
        group.add(name, ("y", "x"), np.where(active, values, np.nan).astype(np.float32), units=unit)
    group.attributes["cell"] = region.map_grid.spacing[0]
    if projection := province.projection:
        group.attributes |= {"crs": projection.crs, "centre": [projection.longitude, projection.latitude]}
    return group


def _places(province: PreparedProvince) -> dict[str, Group]:
    def placed(dim: str, places: Array, given: Array | None = None) -> Group:
        group = Group().add("x", dim, places[:, 0], units="km").add("y", dim, places[:, 1], units="km")
        return group if given is None else group.add("given_x", dim, given[:, 0]).add("given_y", dim, given[:, 1])

    found, wells, rings = province.discoveries, province.wells, rings_of(province.model.region.outline)
    numbers = np.repeat(np.arange(len(rings)), [len(ring) for ring in rings])
    groups = {"province/outline": placed("corner", np.concatenate(rings)).add("ring", "corner", numbers)}
    if found.names:
        groups["province/discoveries"] = group = placed("discovery", found.places, found.given)
        group.add("name", "discovery", found.names).add("inside", "discovery", found.is_inside)
        group.add("area", "discovery", found.areas, units="km2").add("threshold", "discovery", found.thresholds)
        group.add("reserves", "discovery", found.reserves, units=VOLUME_UNIT)
    if len(wells.places):
        groups["province/wells"] = placed("well", wells.places, wells.given).add("success", "well", wells.is_success)
    return groups
