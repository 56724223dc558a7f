"""The Gaussian methods, by their names in a study."""

from geodask.simulation.method import Method
from geodask.simulation.sgs import SequentialGaussian

METHODS: dict[str, type[Method]] = {"sgs": SequentialGaussian}
