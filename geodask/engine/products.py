"""What the engine runs. It knows a product by these few methods, and nothing of what it means."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Protocol

from geodask.engine.claim import Claim
from geodask.engine.paragraphs import Paragraph
from geodask.engine.precision import Precision
from geodask.engine.results import Run
from geodask.engine.tiles.job import Job, Output, TileWork
from geodask.numerics.arrays import Array
from geodask.store.location import Location


class Product(Protocol):
    """Something that a study asks for. A class that names it as a base need only have the methods that it uses."""

    @property
    def draws_off_the_grid(self) -> bool:
        """Whether it draws an ensemble in tasks of its own, which the store then counts."""
        return False

    def tile_work(self) -> TileWork:
        """Give the fields that it draws on each tile, and what it derives from them."""
        return TileWork()

    def add_results(self, run: Run) -> None:
        """Add its groups, findings and checks, once the tiles are done."""
        return

    def preview(self) -> list[Paragraph]:
        """Give what `check` prints ahead of a run."""
        return []


class Scenario(NamedTuple):
    """A run of its own, in a store within the mixture's."""

    name: str
    numbers: Array  # that its realizations have in the mixture, rising
    plan: "Plan"


@dataclass(frozen=True, eq=False)
class Plan:
    """All that a run needs. Nothing in it opens an input file."""

    products: Sequence[Product]  # each after those whose fields or results it uses
    realizations: int
    kept: int
    quantiles: Sequence[float]
    first_outputs: Sequence[str]  # the store lists these before the others
    attributes: dict[str, Any]  # what the store records of the study and its files
    seconds: dict[str, float]  # that the preparation took
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    scenarios: Sequence[Scenario] = ()  # if it mixes these, and draws nothing itself
    earlier: Sequence[Location] = ()  # stores of the same study, from which a product may take what still holds
    beside: Sequence[Location] = ()  # other stores, whose fields it may take if they are its own
    replaced: Location | None = None  # the one of `earlier` that goes when this is complete
    precision: Precision | None = None  # if `realizations` is only the count of a round

    def grown_to(self, count: int) -> "Plan":
        assert self.precision is not None
        return replace(self.precision.plan_for(count), earlier=self.earlier, beside=self.beside, replaced=self.replaced)

    def scenario_jobs(self, claim: Claim) -> list[Job]:
        return [job for scenario in self.scenarios if (job := scenario.plan.job(claim))]

    def job(self, claim: Claim) -> Job | None:
        """Put the products' work on the grid together. Without any, there is no job."""
        works = [product.tile_work() for product in self.products]
        outputs = [output for work in works for output in work.outputs]
        if not outputs:
            return None
        tiling, unit, frame = next(work.grid for work in works if work.grid)
        places = {name: place for place, name in enumerate(self.first_outputs)}
        outputs.sort(key=lambda output: places.get(output.name, len(places)))
        realizations = self.realizations if any(output.group for output in outputs) else 0
        kept = min(self.kept, realizations)
        return Job(
            claim=claim,
            tiling=tiling,
            unit=unit,
            frame=frame,
            tilings={name: own for work in works for name, own in work.tilings.items()},
            realizations=realizations,
            kept=kept,
            quantiles=tuple(sorted(set(self.quantiles))),
            fields={name: simulated for work in works for name, simulated in work.fields.items()},
            derived=[derived for work in works for derived in work.derived],
            surveys={name: survey for work in works for name, survey in work.surveys.items()},
            outputs={output.name: _with_maps(output, keeps_few=kept < realizations) for output in outputs},
            tally=next((work.tally for work in works if work.tally), None),
            steering=next((work.steering for work in works if work.steering), None),
            is_scenario="scenario" in self.attributes,
            estimates={name: estimate for work in works for name, estimate in work.estimates.items()},
        )


def _with_maps(output: Output, *, keeps_few: bool) -> Output:
    if output.statistics:
        return output
    statistics = ["mean", "std", "quantile"]
    if keeps_few:
        statistics.append("quantile_error")
    if output.thresholds:
        statistics.append("exceedance")
    return replace(output, statistics=tuple(statistics))
