from geodask.engine.tiles.job import Output, TileWork


def tile_work(context):
    dice = context["dice"]
    return TileWork([Output(dice.name, "realizations", dice.grid, "pips")], {dice.name: dice})
