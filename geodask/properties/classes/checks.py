"""Checks of simulated facies against the wells: proportions, vertical proportion curves and bed thicknesses."""

import numpy as np

from geodask.engine.checks import Check
from geodask.engine.results import Run
from geodask.model.samples import rows_in
from geodask.model.units import figure
from geodask.numerics.arrays import Array
from geodask.properties.steps import Inferred
from geodask.simulation.class_fields import ClassField
from geodask.store.writing import Group

# Beyond the sampling error: as a share of a class's own share, and in the logarithm of a bed's thickness.
_SHARE_SLACK, _LEAST_SLACK, _BED_SLACK = 0.08, 0.002, 0.3
_STANDARD_ERRORS, _LAYER_ERRORS = 3.5, 1.6
_FEWEST_CONTACTS, _FEWEST_WELLS = 6, 3


class Comparison:
    """One variable's simulated classes beside those in the wells. Arrays have the class as their last axis."""

    def __init__(self, run: Run, field: ClassField, variable: Inferred) -> None:
        assert run.job is not None
        self.field, self.variable, self.shares = field, variable, run.shares_of(field.name)
        count, sampled = len(field.shares), field.method.problem.cells
        inside = run.job.tiling_of(field.name).domain.holds(sampled)
        self.has_wells_elsewhere = np.count_nonzero(inside) < 0.9 * len(variable.samples)
        self.cells = sampled[inside]
        self.flags = field.classes[inside, None] == np.arange(count)
        self.wells = len(np.unique(sampled[:, :2], axis=0))
        self.is_layered = f"layers/{field.name}" in run.sums
        if self.is_layered:
            layers = run.sums[f"layers/{field.name}"].reshape(len(self.shares), -1, count)
            self.layer_cells = layers[0].sum(axis=1)
            self.layers = layers / np.maximum(self.layer_cells, 1)[:, None]
            self.logged = np.zeros(layers.shape[1:])
            np.add.at(self.logged, self.cells[:, 2], self.flags)
            # A bed has two contacts, and those between tiles or at the grid's ends are not seen.
            seen = 1 - np.ceil(len(self.logged) / run.job.tiling.tile[2]) / len(self.logged)
            self.ends, self.contacts = 2 * seen * layers.sum(axis=1), run.sums[f"beds/{field.name}"]
            self.logged_ends, self.logged_contacts = self._contacts_in_wells()

    def _contacts_in_wells(self) -> tuple[Array, Array]:
        above = rows_in(self.cells, self.cells + [0, 0, 1])
        lower, upper = self.flags[above >= 0], self.flags[above[above >= 0]]
        return lower.sum(axis=0) + upper.sum(axis=0), (lower != upper).sum(axis=0)

    def _label(self, number: int) -> str:
        codes = self.variable.codes
        return f"class {number + 1}" if codes is None else self.variable.name_of(codes[number])

    def checks(self) -> list[Check]:
        found = [self._proportions(), *((self._by_layer(), self._beds()) if self.is_layered else ())]
        return [check for check in found if check]

    def _proportions(self) -> Check:
        targets, found = self.field.shares, self.shares.mean(axis=0)
        if self.has_wells_elsewhere and len(self.cells):  # the target is then that of a larger area than the field
            targets = np.clip(found, *np.sort([targets, self.flags.mean(axis=0)], axis=0))
        variances = targets * (1 - targets)
        spreads = self.shares.std(axis=0) if len(self.shares) >= 8 else 0.3 * np.sqrt(variances)
        # The wells pull a field from its target, by about their own error.
        pull = np.sqrt(variances / max(self.wells, 25)) * 2.4 * bool(self.wells)
        is_drawn = self.variable.section.histogram_uncertainty != "none"
        limits = _SHARE_SLACK * np.minimum(targets, 1 - targets) + _LEAST_SLACK + pull
        limits += spreads * (is_drawn + _STANDARD_ERRORS / np.sqrt(len(self.shares)))
        worst = int(np.argmax(np.abs(found - targets) / limits))
        finding = f"{self._label(worst)} is {found[worst]:.1%}, against {targets[worst]:.1%}"
        mend = "Look at proportions, the declustering and steering."
        gap = float(abs(found - targets)[worst])
        return Check(self.field.name, "proportions", gap, float(limits[worst]), finding, mend)

    def _by_layer(self) -> Check | None:
        """The wells of a layer should be like a sample of it, but for their overall shares, which are checked apart."""
        wells = self.logged.sum(axis=1)
        used = (wells >= _FEWEST_WELLS) & (self.layer_cells > 0)
        if np.count_nonzero(used) < 3:
            return None
        wells, simulated = wells[used, None], self.layers[:, used].mean(axis=0)
        gaps = self.logged[used] / wells - simulated
        gaps -= np.average(gaps, axis=0, weights=wells[:, 0])
        # The last term keeps one cell of a rare facies from deciding.
        errors = np.sqrt(simulated * (1 - simulated) / wells + 0.03**2 + (0.5 / wells) ** 2)
        misfits = np.sqrt(((gaps / errors) ** 2).mean(axis=0))
        limits = 1 + _LAYER_ERRORS / np.sqrt(self._independent_layers(len(wells)))
        worst = int(np.argmax(misfits / limits))
        finding = f"{self._label(worst)} strays from the wells' curve by {misfits[worst]:.1f} times its sampling error"
        mend = (
            'Split the zone, or give more layers to a thin bed. Only "plurigaussian" varies its proportions by layer.'
        )
        misfit, limit = float(misfits[worst]), float(limits[worst])
        return Check(self.field.name, "proportions by layer", misfit, limit, finding, mend)

    def _independent_layers(self, layers: int) -> Array:
        """A bed spans layers, whose errors are then alike. For a mean square they count as in a Markov chain."""
        if_unrelated = self.ends.sum(axis=0) * (1 - self.shares.mean(axis=0))
        correlations = np.clip(1 - self.contacts.sum(axis=0) / np.maximum(if_unrelated, 1), 0, 1)
        return np.maximum(layers * (1 - correlations**2) / (1 + correlations**2), 1)

    def _thicknesses(self, ends: Array, contacts: Array) -> Array:
        return self.field.grid.spacing[2] * ends / np.where(contacts > 0, contacts, np.nan)

    def _beds(self) -> Check | None:
        simulated = self._thicknesses(self.ends.sum(axis=0), self.contacts.sum(axis=0))
        logged = self._thicknesses(self.logged_ends, self.logged_contacts)
        used = (self.logged_contacts >= _FEWEST_CONTACTS) & np.isfinite(simulated)
        if not np.any(used):
            return None
        ratios = np.where(used, simulated / logged, 1)
        gaps = np.abs(np.log(ratios))
        limits = _BED_SLACK + _STANDARD_ERRORS / np.sqrt(np.maximum(self.logged_contacts, 1))
        worst = int(np.argmax(gaps / limits))
        finding = (
            f"beds of {self._label(worst)} average {figure(simulated[worst], 2)}, "
            f"against {figure(logged[worst], 2)} in the wells"
        )
        mend = "Look at the vertical range and the nugget, or at the rule."
        return Check(self.field.name, "bed thickness", float(gaps[worst]), float(limits[worst]), finding, mend)

    def group(self) -> Group:
        codes, each = self.variable.codes, ("realization", "category")
        assert codes is not None
        group = Group(attributes={"category_names": [self.variable.name_of(code) for code in codes]})
        group.add("category", "category", codes.astype(int))
        group.add("realization", "realization", np.arange(len(self.shares)))
        group.add("share", each, self.shares).add("target_share", "category", self.field.shares)
        if len(self.cells):
            group.add("well_share", "category", self.flags.mean(axis=0))
        if not self.is_layered:
            return group
        by_layer, wells = ("z", "category"), self.logged.sum(axis=1, keepdims=True)
        quantiles = np.quantile(self.layers, [0.1, 0.9], axis=0)
        curves = np.where(self.layer_cells[:, None] > 0, [self.layers.mean(axis=0), *quantiles], np.nan)
        group.add("z", "z", self.field.grid.axis(2)).add("wells", "z", wells[:, 0])
        for name, curve in zip(("layer_share", "layer_share_low", "layer_share_high"), curves, strict=True):
            group.add(name, by_layer, curve)
        group.add("well_layer_share", by_layer, self.logged / np.where(wells > 0, wells, np.nan))
        group.add("bed_thickness", each, self._thicknesses(self.ends, self.contacts))
        return group.add("well_bed_thickness", "category", self._thicknesses(self.logged_ends, self.logged_contacts))
