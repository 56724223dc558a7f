"""Each realization's curves, the logs that they were fitted to, and whether they hold the wells' oil."""

from dataclasses import dataclass

import numpy as np

from geodask.engine.checks import Check
from geodask.engine.products import Product
from geodask.engine.results import Run
from geodask.engine.tiles.job import Output, TileWork
from geodask.framework.framework import Framework
from geodask.numerics.arrays import Array
from geodask.properties.keys.variable import VariableSection
from geodask.reserves.curve_fitting import CurveFit
from geodask.reserves.curves import PARAMETERS, mean_saturation
from geodask.reserves.saturation import ByHeight
from geodask.store.writing import Group

_MOST_MISFIT = 0.1


@dataclass(frozen=True, eq=False)
class Saturation(Product):
    function: ByHeight
    section: VariableSection
    framework: Framework

    def tile_work(self) -> TileWork:
        """The volumes work each cell's saturation out beside their own sums."""
        thresholds = tuple(sorted(set(self.section.thresholds)))
        return TileWork(
            [Output(self.function.name, "realizations", self.framework.grid, self.section.unit, thresholds)]
        )

    def add_results(self, run: Run) -> None:
        function = self.function
        curves = run.sums["curves"].reshape(-1, *function.shape)
        facies = list(function.facies.names) if function.facies else [""]
        group = Group().add("zone", "zone", list(function.zones)).add("facies", "facies", facies)
        for name, values in zip(PARAMETERS, np.moveaxis(curves, 3, 0), strict=True):
            group.add(name, ("realization", "zone", "facies"), values)
        if wells := function.in_wells:
            logged, levels = wells.fit.logged, wells.usual_levels
            fitted, zones_and_facies = _fitted(wells.fit, levels), np.divmod(wells.kinds[logged.kinds], len(facies))
            group.add("height", "sample", levels - (logged.tops + logged.bases) / 2, units=self.framework.unit)
            group.add("logged", "sample", logged.water).add("fitted", "sample", fitted)
            group.add("zone_number", "sample", zones_and_facies[0]).add("facies_number", "sample", zones_and_facies[1])
            weights = logged.weights * (logged.tops < levels)
            found, wanted = (float(np.average(1 - water, weights=weights)) for water in (fitted, logged.water))
            finding = f"the curves give {found:.3f} at the wells, and the logs {wanted:.3f}"
            mend = "Check the contacts and compartments, or give the curves."
            misfit = abs(found - wanted) / max(wanted, 0.1)
            run.results.add_checks(
                [Check(function.name, "hydrocarbon saturation", misfit, _MOST_MISFIT, finding, mend)]
            )
        run.results.groups[f"saturation/{function.name}"] = group
        if function.calibration:
            group = Group().add("lateral", ("realization", "weight"), run.sums["lateral"])
            for name, values in vars(function.calibration).items():
                group.add(name, [f"{name}_{axis}" for axis in range(values.ndim)], values)
            run.results.groups[f"calibration/{function.name}"] = group


def _fitted(fit: CurveFit, levels: Array) -> Array:
    logged = fit.logged
    curves = fit.curves(fit.best)[logged.kinds]
    water = mean_saturation(curves, logged.quality, levels - logged.bases, levels - logged.tops)
    # What many wells share may go into their effects and not into the curves. The field gets it all the same.
    return np.asarray(water + fit.effects(fit.best).mean() * water * (1 - water))
