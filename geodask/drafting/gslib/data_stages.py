"""The programs that need no grid: gamv, declus, and the CFD_opt of Koushavand and Deutsch."""

import numpy as np

from geodask.drafting.customs import is_property
from geodask.drafting.draft import Keys
from geodask.drafting.gslib.converter import Converter
from geodask.model.declustering import cell_weights

_MEASURES = {
    2: "cross-variogram",
    3: "covariance",
    4: "correlogram",
    5: "general relative variogram",
    6: "pairwise relative variogram",
    7: "variogram of logarithms",
    8: "madogram",
    9: "indicator variogram",
    10: "indicator variogram",
}
_MOST_SIZES = 1000


def convert_gamv(converter: Converter) -> None:
    lines = converter.lines
    converter.read_data_file()
    converter.set_axes(*lines.wholes(3, "the columns of x, y and z"))
    announced = (lines.upcoming() or [1])[0]  # the line starts with the number of variables on it
    count = int(min(max(1, announced), 100))
    variables = [converter.add_variable(number) for number in lines.wholes(1 + count, "the variables and columns")[1:]]
    converter.read_trimming()
    converter.skip_outputs(1, "the output file")
    experimental: Keys = {"lags": lines.wholes(1, "the number of lags")[0], "lag": lines.numbers(1, "the lag")[0]}
    if (tolerance := lines.numbers(1, "the lag tolerance")[0]) > 0:
        experimental["lag_tolerance"] = tolerance
    experimental["directions"] = [
        _read_direction(converter) for _ in range(lines.wholes(1, "the number of directions")[0])
    ]
    if lines.wholes(1, "whether to standardize the sills")[0]:
        converter.lose("standardized sills", "the variograms are in the data's units.")
    for _ in range(lines.wholes(1, "the number of variograms")[0]):
        tail, head, kind = lines.wholes(3, "the tail, the head and the type")
        if (kind, tail) != (1, head):
            measure = _MEASURES.get(kind, "variogram of two variables")
            converter.lose(f"the {measure}", "a study has semivariograms; geodask.experimental_variogram has this.")
    for keys in variables:
        keys |= {
            "transform": "none",
            "mean": float(f"{converter.samples(keys)[1].mean():.6g}"),
            "experimental": experimental,
        }


def _read_direction(converter: Converter) -> Keys:
    names = ("azimuth", "angle_tolerance", "bandwidth", "dip", "dip_tolerance", "vertical_bandwidth")
    keys = dict(zip(names, converter.lines.numbers(6, "a direction and its tolerances"), strict=True))
    if converter.ndim == 2 and keys["dip"]:
        converter.lose("the dip", "the samples lie in a plane, so the direction is horizontal.")
    for name in ("angle_tolerance", "dip_tolerance"):
        keys[name] = min(keys[name], 90) if keys[name] > 0 else 45.0  # as gamv takes them
    return {name: keys[name] for name in names[: 3 if converter.ndim == 2 else 6]}


def convert_declus(converter: Converter) -> None:
    """The scan is made here, and the study gets the size that declus would keep."""
    lines = converter.lines
    converter.read_data_file()
    x, y, z, column = lines.wholes(4, "the columns of x, y, z and the variable")
    converter.set_axes(x, y, z)
    keys = converter.add_variable(column)
    converter.read_trimming()
    converter.skip_outputs(2, "the output files")
    ratios = np.array([1, *lines.numbers(2, "the cells' anisotropy")])[: converter.ndim]
    sign = -1 if lines.wholes(1, "the lowest or highest mean")[0] else 1
    steps, smallest, largest = lines.numbers(3, "the number of sizes, the smallest and the largest")
    if not (1 <= steps <= _MOST_SIZES and min(smallest, largest, *ratios) > 0):
        raise lines.error(f"give 1 to {_MOST_SIZES} cell sizes, and sizes and anisotropies above 0.")
    sizes = np.linspace(smallest, largest, int(steps) + 1 if steps > 1 else 1)
    coords, values = converter.samples(keys)
    means = [sign * np.average(values, weights=cell_weights(coords, size * ratios)) for size in sizes]
    if steps == 1 or min(means) < sign * values.mean():
        keys["declustering"] = {"cell_size": (sizes[np.argmin(means)] * ratios).tolist()}
    if lines.wholes(1, "the number of offsets")[0] != 5:
        converter.lose("the number of origin offsets", "there are 5.")


def convert_cfd_opt(converter: Converter) -> None:
    lines = converter.lines
    converter.read_data_file()
    axes = lines.wholes(3, "the columns of x, y and z")
    converter.set_axes(*axes)
    assert converter.table is not None
    columns = enumerate(converter.table.frame.columns, 1)
    others = [number for number, name in columns if number not in axes and is_property(converter.table, name)]
    if not others:
        raise lines.error(f"{converter.table.path} has no variable beside its coordinates. Add one.")
    keys = converter.add_variable(others[0])
    converter.lose("no variable or variogram is named", f"{keys['column']} is taken, with a fitted variogram.")
    converter.skip_outputs(2, "the output files")
    lattice = converter.read_lattice()
    first, step = np.array(lattice["origin"]), np.array(lattice["spacing"])
    last = first + step * (np.array(lattice["shape"]) - 1)
    if np.any(np.abs(first + last) > 1.01 * step):
        converter.lose("translations that are longer one way", "they reach equally far each way.")
    cfd: Keys = {"extent": np.maximum(-first, last).tolist(), "step": step.tolist()}
    cfd["a1"], cfd["a2"] = lines.numbers(2, "a1 and a2")
    cfd |= {"half_angle": lines.numbers(1, "alpha")[0], "cutoff": lines.numbers(1, "the highest penalty")[0]}
    keys["mean_uncertainty"] = {"cfd": cfd}
