"""The Gaussian methods, by their names in a study."""

from geodask.simulation.lu import LowerUpper
from geodask.simulation.method import Method
from geodask.simulation.pfield import ProbabilityField
from geodask.simulation.sgs import SequentialGaussian
from geodask.simulation.spectral import Spectral

METHODS: dict[str, type[Method]] = {
    "spectral": Spectral,
    "sgs": SequentialGaussian,
    "pfield": ProbabilityField,
    "lu": LowerUpper,
}
