"""The grids that a variable's keys name."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from geodask.errors import InputError
from geodask.inputs.files import Inputs
from geodask.inputs.keys import GridFileSection
from geodask.model.domain import Domain
from geodask.numerics.arrays import Array
from geodask.properties.keys.variable import VariableSection


@dataclass(frozen=True, eq=False)
class Grids:
    """Each is (z, y, x), or (1, y, x) for every layer."""

    mean: Array | None = None
    secondaries: Sequence[Array] = ()
    probability_maps: Mapping[str, Array] = field(default_factory=dict)
    training_image: Array | None = None

    @classmethod
    def read(cls, section: VariableSection, inputs: Inputs, domain: Domain | None) -> "Grids":
        mean = section.mean if isinstance(section.mean, GridFileSection) else None
        if mean and not domain and section.method != "kriging":
            raise InputError("mean: a file needs a grid. Add a [grid] section, or give a number.")
        image = inputs.training_image(section.training_image) if section.training_image else None
        if not domain:
            return cls(training_image=image)
        return cls(
            secondaries=[inputs.grid_values(each, domain) for each in section.partners if not isinstance(each, str)],
            mean=inputs.grid_values(mean, domain, section.unit) if mean else None,
            probability_maps={
                key: inputs.grid_values(file, domain, "fraction") for key, file in section.probability_maps.items()
            },
            training_image=image,
        )

    def in_layers(self, layers: slice) -> "Grids":
        """Cut a field's 3-D grids down to a zone's layers. A map serves every zone as it is."""

        def cut(values: Array) -> Array:
            return values if len(values) == 1 else values[layers]

        maps = {key: cut(values) for key, values in self.probability_maps.items()}
        mean = None if self.mean is None else cut(self.mean)
        return Grids(mean, [cut(each) for each in self.secondaries], maps, self.training_image)


NO_GRIDS = Grids()
