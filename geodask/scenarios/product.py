"""The mixture as a product: which maps the scenarios have in common, and their results as one."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from geodask.engine.paragraphs import Paragraph, Table
from geodask.engine.products import Product
from geodask.engine.results import Results, Run
from geodask.engine.tiles.job import Job, Output, TileWork
from geodask.engine.tiles.mixing import AMOUNTS
from geodask.engine.tiles.sketches import SKETCHES
from geodask.model.units import plain_unit
from geodask.numerics.arrays import Array
from geodask.scenarios.groups import Share, describe_alike, mixed_group
from geodask.scenarios.messages import attributed
from geodask.scenarios.volumes import OF_THE_VOLUMES, Booked, mix_volumes, with_totals_of_nothing
from geodask.store.metadata import as_json
from geodask.store.summary import describe_total
from geodask.store.writing import Group
from geodask.volumes.booking import Booking

# These stay in each scenario's own store, which is what reads them.
_NOT_MIXED = (SKETCHES, "calibration")
_NOISE = "Monte Carlo error"


class Alternative(NamedTuple):
    name: str
    weight: float  # its share of the realizations, as nearly as their number allows
    numbers: Array
    job: Job
    layers: Mapping[str, slice]
    booking: Booking | None


@dataclass(frozen=True, eq=False)
class Mixture(Product):
    scenarios: Sequence[Alternative]  # in the study's order

    @cached_property
    def drawn(self) -> list[Alternative]:
        """Those that have a realization. The likeliest comes first, and lends its data and models to the store."""
        return sorted(
            (each for each in self.scenarios if len(each.numbers)), key=lambda each: (-each.weight, each.name)
        )

    @cached_property
    def outputs(self) -> dict[str, Output | None]:
        """None stands for one that cannot be mixed."""
        return {name: self._mixed(name) for each in self.drawn for name in each.job.outputs}

    def _mixed(self, name: str) -> Output | None:
        first, *_ = having = [each.job.outputs[name] for each in self.drawn if name in each.job.outputs]
        kinds = {(each.group, each.grid, plain_unit(each.unit), bool(each.categories)) for each in having}
        if len(kinds) > 1 or not first.group or (len(having) < len(self.drawn) and first.group != AMOUNTS):
            return None
        if first.grid.ndim == 3 and any(each.layers != self.drawn[0].layers for each in self.drawn):
            return None
        if not first.categories:
            shared = tuple(value for value in first.thresholds if all(value in each.thresholds for each in having))
            return replace(first, thresholds=shared, statistics=())
        named = {pair for each in having for pair in zip(each.categories, each.names, strict=False)}
        if len(names := dict(named)) < len(named):  # a code means another thing in another scenario
            return None
        codes = tuple(sorted({code for each in having for code in each.categories}))
        labels = tuple(names.get(code, f"{code:.0f}") for code in codes) if names else ()
        return replace(first, categories=codes, names=labels, thresholds=tuple(code + 0.5 for code in codes[:-1]))

    def tile_work(self) -> TileWork:
        job = self.drawn[0].job
        tiling = job.tiling
        if any(each.job.tiling.tiles != tiling.tiles for each in self.drawn):
            tiling = replace(tiling, tiles=list(tiling.domain.grid.box.split(tiling.tile)))
        return TileWork([each for each in self.outputs.values() if each], grid=(tiling, job.unit, job.frame))

    def preview(self) -> list[Paragraph]:
        rows = [[each.name, f"{each.weight:.1%}", f"{len(each.numbers):,}"] for each in self.scenarios]
        return [Table(["scenario", "weight", "realizations"], rows)]

    def add_results(self, run: Run) -> None:
        results, own = run.results, {each.name: run.scenarios[each.name] for each in self.drawn}
        self._add_descriptions(run, own)
        self._add_dealing(run)
        booked = [Booked(e.name, e.numbers, own[e.name], e.booking) for e in self.drawn if e.booking]
        totals = with_totals_of_nothing([each.groups.get("totals", Group()) for each in own.values()])
        self._add_totals(run, totals)
        self._add_checks(results, own)
        if booked:
            mix_volumes(booked, totals, run)
        else:
            means = [f"{name}_mean" for name in self.outputs if results.has_total(f"{name}_mean")]
            results.check_noise(means)

    def _add_descriptions(self, run: Run, own: Mapping[str, Results]) -> None:
        """Add the groups and the findings that nothing here knows the meaning of."""
        results, differing = run.results, []
        for path in dict.fromkeys(path for each in own.values() for path in each.groups):
            if path.partition("/")[0] not in (*_NOT_MIXED, *OF_THE_VOLUMES, "totals"):
                shares = [Share(own[e.name].groups[path], e.numbers) for e in self.drawn if path in own[e.name].groups]
                results.groups[path] = mixed_group(shares, run.realizations)
                if len(shares) < len(own) or not all(describe_alike(shares[0].group, each.group) for each in shares):
                    differing.append(path)
        first = own[self.drawn[0].name].findings
        results.findings = {kind: found for kind, found in first.items() if kind not in (*OF_THE_VOLUMES, "checks")}
        unlike = [
            kind
            for kind, found in results.findings.items()
            if any(as_json(each.findings.get(kind)) != as_json(found) for each in own.values())
        ]
        results.findings["of_one_scenario"] = {"name": self.drawn[0].name, "groups": differing, "findings": unlike}

    def _add_dealing(self, run: Run) -> None:
        places, own = np.zeros((2, run.realizations), dtype=int)
        for place, each in enumerate(self.scenarios):
            places[each.numbers], own[each.numbers] = place, np.arange(len(each.numbers))
        names = np.array([each.name for each in self.scenarios])
        group = Group().add("realization", "realization", np.arange(run.realizations))
        run.results.groups["scenarios"] = group.add("scenario", "realization", names[places])
        group.add("number_in_scenario", "realization", own)

    def _add_totals(self, run: Run, totals: Sequence[Group]) -> None:
        """A total of the mixture is one that every scenario has."""
        mixed = mixed_group(
            [Share(own, e.numbers) for own, e in zip(totals, self.drawn, strict=True)], run.realizations
        )
        units = [{name: array[2].get("units") for name, array in each.arrays.items()} for each in totals]
        shared = [name for name in mixed.arrays if all(each.get(name, 0) == units[0].get(name) for each in units)]
        run.results.add_totals(Group({name: mixed.arrays[name] for name in shared}))
        groups = {each.name: own for each, own in zip(self.drawn, totals, strict=True)}
        for each in [each for each in self.scenarios if each.name in groups]:
            described = {
                name: describe_total(values, attributes["units"], name)
                for name, (_, values, attributes) in groups[each.name].arrays.items()
                if name != "realization"
            }
            dealt = {"weight": each.weight, "realizations": len(each.numbers)}
            run.results.add_finding("scenarios", each.name, dealt | described)

    @staticmethod
    def _add_checks(results: Results, own: Mapping[str, Results]) -> None:
        """It is the mixture that needs enough realizations, and not each scenario."""
        results.findings["checks"] = [
            check | {"subject": f"{name}: {check['subject']}"}
            for name, each in own.items()
            for check in each.findings.get("checks", ())
            if check["check"] != _NOISE
        ]
        results.warnings += attributed(
            {name: [text for text in each.warnings if _NOISE not in text] for name, each in own.items()}
        )
