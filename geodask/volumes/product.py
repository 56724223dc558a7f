"""The volumes of each batch and their maps, as a product."""

from dataclasses import dataclass

from geodask.engine.products import Product
from geodask.engine.results import Run
from geodask.engine.tiles.job import Output, TileWork
from geodask.model.steering import Steering
from geodask.volumes.blocks import record_blocks
from geodask.volumes.booking import Booking
from geodask.volumes.results import record_volumes
from geodask.volumes.sampling import record_levels


@dataclass(frozen=True, eq=False)
class OilInPlace(Product):
    booking: Booking
    stream: int | None  # that spreads the realizations over the range; None: they are independent

    def tile_work(self) -> TileWork:
        volumes, framework = self.booking.volumes, self.booking.reservoir.framework
        outputs = [
            Output(
                name,
                "derived",
                framework.grid.areal(),
                "" if name.endswith("closure") else framework.unit,
                (0.0,) * bool(framework.layers and name.endswith("_column")),  # for a field's chance of oil, or of gas
            )
            for name in volumes.maps
            if framework.has_whole_columns
        ]
        # Pore volumes steer, so that a change of Bo, of recovery or of a region leaves every field as it was.
        columns = tuple(fluid.column for fluid in volumes.fluids)
        return TileWork(
            outputs,
            derived=[*self.booking.cellwise, volumes],
            surveys={trap.name: trap for trap in volumes.traps},
            tally=volumes,
            steering=None if self.stream is None else Steering(self.stream, columns),
        )

    def add_results(self, run: Run) -> None:
        record_levels(self.booking, run)
        record_volumes(self.booking, run)
        record_blocks(self.booking, run)
