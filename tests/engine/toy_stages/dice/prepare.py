import itertools
import os
from dataclasses import dataclass
from functools import partial

import numpy as np

from geodask.engine.runner import Call
from geodask.errors import InputError, warn
from geodask.model.field import Field
from geodask.numerics.lanes import LANES
from geodask.numerics.noise import generator

THROWS = itertools.count()


@dataclass(frozen=True)
class Dice(Field):
    on: object
    sides: int
    carved_by: int
    name = "pips"

    @property
    def grid(self):
        return self.on

    def draw(self, space):
        if str(next(THROWS)) == os.environ.get("DICE_FALL_OFF_AFTER"):
            raise OSError("a die fell off the table")
        random = generator(0, space.batch, space.tile)
        return random.integers(1, self.sides + 1, (LANES, *space.tile.array_shape)).astype(np.float32)

    def memory(self, tile):
        return 12 * LANES * tile.size


def carve(grid, sides):
    if sides == 1:
        raise InputError("a die needs two sides.")
    warn("the dice are loaded.")
    return Dice(grid, sides, os.getpid())


def prepare(context):
    if context.study.dice is None:
        return None
    call = Call("dice", partial(carve, context["grid"].domain.grid, context.study.dice.sides))
    return context.runner.call("Carving", [call])[0]
