"""All of a study's properties, taken through their steps, as one product."""

from collections.abc import Mapping
from dataclasses import dataclass

from geodask.engine.paragraphs import Paragraph
from geodask.engine.products import Product
from geodask.engine.results import Run
from geodask.engine.runner import Runner
from geodask.engine.tiles.job import TileWork
from geodask.framework.framework import Framework
from geodask.inputs.files import Inputs
from geodask.model.field import Field
from geodask.model.frame import Frame
from geodask.model.tiling import Tiling
from geodask.properties.blocking.blocking import block_readings, block_table
from geodask.properties.blocking.results import record_samples, samples_table
from geodask.properties.classes.fields import class_fields
from geodask.properties.classes.results import check_classes
from geodask.properties.estimates.cross_validation import cross_validate_all
from geodask.properties.estimates.kriged import Kriged, set_up_kriging
from geodask.properties.estimates.results import record_estimates
from geodask.properties.explaining.explaining import explain
from geodask.properties.gaussian.fields import gaussian_fields
from geodask.properties.gaussian.results import GaussianChecks
from geodask.properties.inferring.posterior import infer
from geodask.properties.inferring.results import record_posteriors, record_variograms
from geodask.properties.means.resampling import Uncertainties, resample
from geodask.properties.means.results import record_means
from geodask.properties.readings.readings import Readings
from geodask.properties.stacking import record_other_logs, record_whole, stacked_field, wholes_of
from geodask.properties.steps import Blocked, Inferred
from geodask.simulation.class_fields import ClassField
from geodask.simulation.gaussian_field import GaussianField


@dataclass(frozen=True, eq=False)
class Fields:
    """What draws the realizations."""

    classes: dict[str, ClassField]
    gaussian: dict[str, GaussianField]
    uncertainties: Uncertainties

    @classmethod
    def of(
        cls,
        blocked: Mapping[str, Blocked],
        inferred: Mapping[str, Inferred],
        tiling: Tiling | None,
        seed: int,
        runner: Runner,
    ) -> "Fields":
        classes = class_fields(inferred, tiling, seed, runner) if tiling else {}
        uncertainties = resample(inferred, blocked, seed, runner)
        return cls(
            classes, gaussian_fields(inferred, uncertainties.histograms, tiling, seed) if tiling else {}, uncertainties
        )

    @property
    def in_order(self) -> dict[str, Field]:
        return {**self.classes, **self.gaussian}


@dataclass(frozen=True, eq=False)
class Properties(Product):
    framework: Framework | None
    frame: Frame
    seed: int
    readings: Readings
    blocked: dict[str, Blocked]
    inferred: dict[str, Inferred]
    wholes: dict[str, Inferred]  # that are put together from others
    kriged: dict[str, Kriged]
    fields: Fields

    @classmethod
    def of(
        cls, readings: Readings, inputs: Inputs, framework: Framework | None, seed: int, runner: Runner
    ) -> "Properties":
        tiling = framework.tiling if framework else None
        blocked = block_readings(readings, inputs, framework, seed)
        inferred = infer(explain(blocked, seed), runner, seed)
        kriged = set_up_kriging(inferred, readings.data, inputs, tiling, runner)
        fields = Fields.of(blocked, inferred, tiling, seed, runner)
        hung = {name: Inferred.of(block_table(name, readings, inputs, framework, seed)) for name in readings.hung}
        return cls(
            framework,
            inputs.frame,
            seed,
            readings,
            blocked,
            inferred,
            wholes_of(blocked, inferred) | hung,
            kriged,
            fields,
        )

    @property
    def variables(self) -> dict[str, Inferred]:
        """The study's own, and their parts in each zone."""
        return self.inferred | self.wholes

    def tile_work(self) -> TileWork:
        work = TileWork(fields=self.fields.in_order)
        if not (framework := self.framework):
            return work
        for name, kriged in self.kriged.items():
            if kriged.field:
                work.estimates[name] = kriged.field
                work.outputs.append(kriged.output(kriged.field.domain.grid))
        for name, field in work.fields.items():
            variable = self.inferred[name]
            work.tilings[name] = framework.tiling.on(variable.domain or framework.domain)
            if not variable.in_zone:  # a zone's part is stored with the whole field
                work.outputs.append(variable.output(field.grid))
        for name, whole in self.wholes.items():
            work.fields[name] = stacked_field(whole, self.readings, self.blocked, framework)
            work.outputs.append(whole.output(work.fields[name].grid))
        return work

    def add_results(self, run: Run) -> None:
        record_samples(self.blocked, run.results)
        record_variograms(self.inferred, self.frame, self.seed, run)
        record_posteriors(self.inferred, self.frame, self.seed, run)
        record_estimates(run)
        cross_validate_all(self.inferred, self.kriged, run)
        check_classes(self.fields.classes, self.inferred, self.frame, run)
        record_means(self.fields.uncertainties, self.inferred, self.blocked, run)
        if run.job and self.fields.gaussian:
            GaussianChecks(self.fields.gaussian, self.inferred, self.blocked, run, run.job).add_results()
        for whole in self.wholes.values():
            record_whole(
                whole, self.readings, self.blocked, self.framework.zonation if self.framework else None, run.results
            )
        if self.framework and self.framework.zonation:
            record_other_logs(self.readings, self.framework.zonation, run.results)

    def preview(self) -> list[Paragraph]:
        return [samples_table(self.blocked)]
