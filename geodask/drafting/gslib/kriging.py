"""kt3d, GSLIB's program for kriging."""

from geodask.drafting.draft import Keys
from geodask.drafting.gslib.converter import Converter

# kt3d's options, in the order of their numbers.
_GRID, _CROSS_VALIDATION, _JACKKNIFE = range(3)
_SIMPLE, _ORDINARY, _VARYING_MEAN, _EXTERNAL_DRIFT = range(4)
# By dimension and degree: kt3d's flags for the drift terms x, y, z, x², y², z², xy, xz and yz.
_FULL_TRENDS = {
    2: {1: [1, 1, 0, 0, 0, 0, 0, 0, 0], 2: [1, 1, 0, 1, 1, 0, 1, 0, 0]},
    3: {1: [1] * 3 + [0] * 6, 2: [1] * 9},
}


def convert_kt3d(converter: Converter) -> None:
    lines = converter.lines
    converter.read_data_file()
    # Older files have no column for the drill hole.
    columns = lines.wholes(5 + (len(lines.upcoming()) > 5), "the columns of the hole, x, y, z and two variables")
    well, x, y, z, column, secondary = [0, *columns][-6:]
    converter.set_axes(x, y, z)
    keys = converter.add_variable(column)
    kriging: Keys = {"type": "ordinary"} | ({"well": converter.column(well)} if well > 0 else {"leave_out": "sample"})
    converter.read_trimming()
    mode = lines.wholes(1, "grid, cross-validation or jackknife")[0]
    if mode == _JACKKNIFE:
        converter.lose("the jackknife", "the data is cross-validated.")
    lines.skip(2, "the jackknife's file and columns")
    converter.skip_outputs(3, "the debugging and output files")
    grid, nodes = converter.read_lattice(), lines.wholes(3, "the block's discretization")[: converter.ndim]
    if mode == _GRID:
        converter.study["grid"] = grid
        kriging |= {"block": nodes} if max(nodes) > 1 else {}
    fewest, most = lines.wholes(2, "the fewest and most samples")
    kriging["min_samples"] = max(fewest, 1)
    if octant := lines.wholes(1, "the most samples in an octant")[0]:
        kriging["per_octant"] = octant
    kriging["radius"], rotation = converter.oriented(
        lines.numbers(3, "the search radii"), lines.numbers(3, "its angles")
    )
    kind, mean = lines.numbers(2, "the kind of kriging and the mean", fewest=1)
    if kind not in (_SIMPLE, _ORDINARY, _VARYING_MEAN, _EXTERNAL_DRIFT):
        raise lines.error(f"there is no kriging of kind {kind:g}. Give 0 to 3.")
    if kind in (_SIMPLE, _VARYING_MEAN):
        converter.lose("leaving cells with too few samples unestimated", "they get the mean.")
    kriging |= rotation | ({"type": "simple", "mean": mean} if kind == _SIMPLE else {})
    _read_trend(converter, kriging, is_possible=kind == _ORDINARY)
    name, number = lines.text("the file with the drift or mean"), lines.wholes(1, "its column")[0]
    if kind in (_VARYING_MEAN, _EXTERNAL_DRIFT):
        kriging |= {
            "type": "varying_mean" if kind == _VARYING_MEAN else "external_drift",
            "secondary_column": converter.column(secondary),
        }
        kriging |= {"secondary": converter.grid_file(name, number)} if mode == _GRID else {}
    keys |= {"method": "kriging", "neighbours": most, "kriging": kriging, "variogram": converter.read_variogram()}


def _read_trend(converter: Converter, kriging: Keys, *, is_possible: bool) -> None:
    terms = converter.lines.wholes(9, "the drift terms")
    if any(terms) and is_possible:
        kriging |= {"type": "trend", "degree": 1 + any(terms[3:])}
        if terms != _FULL_TRENDS[converter.ndim][kriging["degree"]]:
            converter.lose("the choice of drift terms", f"the trend has every term up to degree {kriging['degree']}.")
    elif any(terms):
        converter.lose("the drift terms", "they go with ordinary kriging only.")
    if converter.lines.wholes(1, "the variable or its trend")[0]:
        converter.lose("estimating the trend", "the variable is estimated.")
