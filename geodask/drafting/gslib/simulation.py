"""sgsim, sisim, and the sgsim with a conditional finite domain of Koushavand and Deutsch."""

import numpy as np

from geodask.drafting.draft import Keys
from geodask.drafting.gslib.converter import Converter

# sgsim's kinds of kriging, in the order of their numbers.
_SIMPLE, _ORDINARY, _VARYING_MEAN, _EXTERNAL_DRIFT, _COLLOCATED = range(5)


def convert_sgsim(converter: Converter) -> None:
    lines, keys = converter.lines, _read_gaussian_data(converter, is_optional=True)
    converter.study["realizations"] = lines.wholes(1, "the number of realizations")[0]
    converter.study["grid"] = converter.read_lattice()
    converter.read_seed()
    fewest, samples = lines.wholes(2, "the fewest and most samples")
    if fewest:
        converter.lose("the fewest samples", "every cell is simulated.")
    cells = lines.wholes(1, "the number of simulated nodes")[0]
    keys |= {"method": "sgs", "neighbours": cells + samples * (not _read_assignment(converter))}
    _read_search(converter)
    kind, correlation, reduction = lines.numbers(3, "the kind of kriging, a correlation and a factor", fewest=1)
    if kind not in range(5):
        raise lines.error(f"there is no kriging of kind {kind:g}. Give 0 to 4.")
    if kind == _ORDINARY:
        keys["kriging"] = {"type": "ordinary"}
    elif kind == _EXTERNAL_DRIFT or (kind == _VARYING_MEAN and keys.get("transform") != "none"):
        converter.lose(
            "an external drift, or a varying mean under normal scores", "it is simple kriging; see correlate_with."
        )
    elif kind == _COLLOCATED and reduction not in (0, 1):
        converter.lose("the factor that reduces the variance", "geodask's cosimulation needs none.")
    name, column = lines.text("the secondary file"), lines.wholes(1, "its column")[0]
    if kind == _VARYING_MEAN and keys.get("transform") == "none":
        keys["mean"] = converter.grid_file(name, column)
    elif kind == _COLLOCATED:
        keys |= {"correlate_with": converter.grid_file(name, column), "correlation": correlation}
    keys["variogram"] = converter.read_variogram()


def convert_cfd_sgsim(converter: Converter) -> None:
    lines, keys = converter.lines, _read_gaussian_data(converter, is_optional=False)
    realizations = lines.wholes(1, "the number of realizations")[0]
    lines.skip(2, "the file of translations and its columns")
    converter.lose("the file of translations", "they are found anew; convert CFD_opt's file for the keys of cfd.")
    translations = lines.wholes(1, "the number of configurations")[0]
    keys["mean_uncertainty"] = {"draws": realizations * translations, "cfd": {"translations": translations}}
    converter.read_seed()
    lines.skip(1, "the search")
    converter.lose(
        "the search and the kind of kriging", "each configuration is simulated exactly, from all the samples."
    )
    lines.skip(10, "the search and the kind of kriging")
    if lines.upcoming()[:1] == [1] and not lines.upcoming(2):  # as the paper prints its second case
        nugget, (kind, sill) = lines.numbers(2, "the nugget")[1], lines.numbers(2, "the structure's type and sill")
        keys["variogram"] = {
            "nugget": nugget,
            "structures": [{"model": converter.model(kind), "sill": sill}],
            "fit": True,
        }
        converter.lose("the range", "the file ends before it, so it is fitted to the data.")
    else:
        keys["variogram"] = converter.read_variogram()


def _read_gaussian_data(converter: Converter, *, is_optional: bool) -> Keys:
    lines = converter.lines
    converter.read_data_file(is_optional=is_optional)
    x, y, z, column, weight, secondary = lines.wholes(
        6, "the columns of x, y, z, the variable and its weight", fewest=5
    )
    converter.set_axes(x, y, z)
    keys = converter.add_variable(column, weight)
    if secondary > 0:
        converter.lose("the secondary variable's column", "its values come from the secondary grid.")
    converter.read_trimming()
    if not is_optional and lines.upcoming()[1:2] == [0]:
        raise lines.error("the next line switches CFD off. Convert the file of the plain sgsim, or set it to 1.")
    is_ranked = bool(lines.wholes(1, "whether to transform")[0]) and converter.table is not None
    if not is_ranked:
        keys["transform"] = "none"
    converter.skip_outputs(1, "the file for the transform")
    if lines.wholes(1, "whether there is a reference distribution")[0]:
        converter.lose("the reference distribution", "the histogram is the data's, or else the standard normal.")
    lines.skip(2, "the reference distribution")
    converter.read_bounds(keys, are_used=is_ranked)
    converter.read_tail("lower tail", is_used=is_ranked)
    converter.read_tail("upper tail", is_used=is_ranked)
    converter.skip_outputs(3, "the debugging and output files")
    return keys


def _read_assignment(converter: Converter) -> bool:
    is_assigned = bool(converter.lines.wholes(1, "whether to assign data to nodes")[0])
    if not is_assigned:
        converter.lose(
            "samples off the nodes", "they move to their cells, and share one count of neighbours with them."
        )
    return is_assigned


def _read_search(converter: Converter) -> None:
    lines = converter.lines
    lines.numbers(2, "the multiple grids", fewest=1)
    converter.lose("the number of multiple grids", "it follows from the variogram's ranges.")
    if lines.wholes(1, "the most samples in an octant")[0]:
        converter.lose("the octant search", "the nearest neighbours are taken.")
    lines.numbers(3, "the search radii")
    converter.lose("the search radii and angles, and the covariance table", "the search follows the variogram.")
    lines.numbers(3, "the search angles")
    if len(sizes := lines.upcoming()) == 3 and all(size >= 1 and size % 1 == 0 for size in sizes):
        lines.skip(1, "the size of the covariance table")  # Older files have none.


def convert_sisim(converter: Converter) -> None:
    lines = converter.lines
    is_continuous, count = lines.wholes(1, "the kind of variable")[0], lines.wholes(1, "the number of classes")[0]
    if not 1 <= count <= 100:
        raise lines.error(f"{count} is no number of thresholds or categories. Give 1 to 100.")
    levels = (lines.numbers if is_continuous else lines.wholes)(count, "the thresholds or categories")
    shares = lines.numbers(count, "their global probabilities")
    converter.read_data_file(is_optional=not is_continuous)  # Within a class, values come from the data.
    x, y, z, column = lines.wholes(4, "the columns of x, y, z and the variable")
    converter.set_axes(x, y, z)
    keys = converter.add_variable(column)
    keys |= {"method": "sis", "thresholds" if is_continuous else "categories": levels}
    keys["proportions"] = np.diff([0, *shares, 1]).tolist() if is_continuous else shares
    if not is_continuous and 0 < abs(sum(shares) - 1) < 0.05:  # rounded, as 0.33 and 0.66 are
        keys["proportions"] = [share / sum(shares) for share in shares]
    if converter.locate(lines.text("the file with soft indicators")).is_file():
        converter.lose("soft indicators and their Markov-Bayes calibration", "they are left out.")
    lines.skip(3, "the soft indicators")
    converter.read_trimming()
    converter.read_bounds(keys, are_used=bool(is_continuous))
    for part in ("lower tail", "middle", "upper tail"):
        lines.numbers(2, f"the {part} option and its parameter")
    lines.skip(2, "the tabulated values")
    if is_continuous:
        converter.lose("the tail and middle options, and the tabulated values", "a class follows the data's histogram.")
    converter.skip_outputs(3, "the debugging and output files")
    converter.study["realizations"] = lines.wholes(1, "the number of realizations")[0]
    converter.study["grid"] = converter.read_lattice()
    converter.read_seed()
    samples, cells, _ = (lines.wholes(1, f"the most {kind}")[0] for kind in ("samples", "nodes", "soft indicators"))
    keys["neighbours"] = cells + samples * (not _read_assignment(converter))
    _read_search(converter)
    is_median, cutoff = lines.numbers(2, "full or median kriging, and its cut-off", fewest=1)
    if lines.wholes(1, "the kind of kriging")[0]:
        converter.lose("ordinary kriging", "it is simple kriging about the proportions.")
    models = [converter.read_variogram() for _ in levels]
    if is_median:
        keys["variogram"] = models[int(np.argmin(np.abs(np.subtract(levels, cutoff))))]
    else:
        keys["variograms"] = models
