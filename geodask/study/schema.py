"""The keys of a study file. The descriptions become the reference in the docs."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from geodask.study.keys import (
    Count,
    DataSection,
    GridFileSection,
    Number,
    Numbers,
    Pair,
    Polygon,
    Positive,
    Real,
    Section,
    Whole,
    as_list,
    key,
    one_of,
)
from geodask.study.province_schema import ProvinceSection
from geodask.study.surface_schema import SurfaceSection

MOST_REALIZATIONS = 1_000_000
MOST_CELLS = 10**11


Sizes = Annotated[list[Positive], BeforeValidator(as_list), Field(min_length=1, max_length=3)]
Mask: Any = one_of(text=str, list=Annotated[list[Pair], Field(min_length=3)], file=GridFileSection)


class GridSection(Section):
    shape: list[Count] = key("Cells along x, y(, z).")
    origin: list[Number] = key("The centre of the first cell.")
    spacing: list[Positive] = key("The size of a cell.")
    unit: Literal["m", "ft"] = key("The unit of all three axes.", "m")
    tile: Annotated[list[Count], BeforeValidator(as_list)] | None = key(
        "Cells in a tile along x, y(, z), or one number for x and y. Left out: about a million cells.", None
    )
    mask: Mask | None = key("The active cells: a polygon's file, `[[x, y], ...]`, or a grid of flags.", None)
    crs: str | None = key('The coordinate system, such as `"EPSG:32631"`. Only exports use it.', None)
    stratigraphic: bool = key("z runs from 0 at the base of `[reserves]` to 1 at its top.", False)


ModelName = Literal[
    "nugget",
    "spherical",
    "exponential",
    "gaussian",
    "powered_exponential",
    "generalized_spherical",
    "matern",
    "cardinal_sine",
    "cosine",
    "damped_cosine",
    "arma",
    "power",
]


class StructureSection(Section):
    model: ModelName = key("The shape of the structure.")
    sill: Positive | None = key("This structure's contribution to the variance.", None)
    range: Annotated[list[Real], BeforeValidator(as_list)] | None = key(
        "The practical range: one number or `[major, minor(, vertical)]`. `inf` makes an axis zonal.", None
    )
    angles: Numbers = key("`[azimuth(, dip, plunge)]` in degrees, as in GSLIB.", [])
    exponent: Positive | None = key("For `powered_exponential`, `generalized_spherical` and `power`.", None)
    smoothness: Positive | None = key("For `matern`.", None)
    period: Positive | None = key("For `damped_cosine`.", None)
    ar: Numbers | None = key("For `arma`: the autoregressive coefficients.", None)
    ma: Numbers | None = key("For `arma`: the moving-average coefficients.", None)


class VariogramSection(Section):
    nugget: Annotated[Number, Field(ge=0)] | None = key("The variance at no distance. Left out: 0, or fitted.", None)
    structures: list[StructureSection] = key("The nested structures.", [])
    fit: bool = key("Fit whatever is left out to the samples; what is given stays fixed.", False)


Model: Any = one_of(text=Literal["auto"], table=VariogramSection)


class DeclusteringSection(Section):
    column: str | None = key("A column of weights.", None)
    cell_size: Sizes | None = key("Cell declustering with this size: one number, or one for each axis.", None)


class CfdSection(Section):
    extent: Sizes | None = key("The longest translation along x and y(, z). Left out: four sample spacings.", None)
    step: Sizes | None = key("The step between translations. Left out: a thirtieth of the extent.", None)
    a1: Positive = key("The reward for a unit of distance from the samples.", 1.0)
    a2: Positive = key("The penalty for a unit of distance past the nearest sample.", 1.1)
    half_angle: Annotated[Positive, Field(le=90)] = key("Of the search sector, in degrees.", 45.0001)
    cutoff: Number | None = key("The highest feasible penalty. Left out: the mean of the negative ones.", None)
    translations: Count = key("How many to draw.", 100, le=100_000)


class MeanUncertaintySection(Section):
    methods: list[Literal["bootstrap", "spatial_bootstrap", "cfd"]] = key(
        "The methods to compare.", ["bootstrap", "spatial_bootstrap", "cfd"], min_length=1
    )
    draws: Count = key("For each method.", 10_000, ge=2, le=MOST_REALIZATIONS)
    cfd: CfdSection = key("The translations; they also serve `histogram_uncertainty`.", CfdSection())


Column: Any = one_of(number=Annotated[Number, Field(ge=0)], text=str)
Mean: Any = one_of(number=Number, file=GridFileSection)
Partner: Any = one_of(text=str, file=GridFileSection)
KrigingType = Literal[
    "ordinary",
    "simple",
    "trend",
    "external_drift",
    "varying_mean",
    "indicator",
    "cokriging",
    "collocated",
    "principal_components",
    "random",
]


class KrigingSection(Section):
    type: KrigingType = key("The kind of kriging. `sgs` takes `simple` and `ordinary`.", "ordinary")
    mean: Number | None = key("For `simple` (left out: the declustered mean). Makes the other kinds simple too.", None)
    radius: Sizes | None = key("The search ellipsoid: one number or `[major, minor(, vertical)]`.", None)
    angles: Numbers = key("Its `[azimuth(, dip, plunge)]`.", [])
    min_samples: Count = key("With fewer in reach, there is no estimate but the known mean.", 1)
    per_octant: Count | None = key("The most samples from one octant, or quadrant in 2-D.", None)
    per_well: Count | None = key("The most samples from one well.", None)
    well: str | None = key("The column that names wells. Left out: a well is a position in plan.", None)
    faults: list[Annotated[list[Pair], Field(min_length=2)]] = key("Lines `[[x, y], ...]` that no search crosses.", [])
    block: bool | Annotated[list[Annotated[Count, Field(le=16)]], Field(max_length=3)] = key(
        "Estimate each cell's mean, from 4 nodes along each axis or as many as listed.", False
    )
    degree: Annotated[Whole, Field(ge=1, le=2)] = key("Of the polynomial of `trend`.", 1)
    error_variance: Column = key("Of the measurements, apart from the nugget: a number or a column.", 0.0)
    proportional_effect: Positive | None = key("Scale the variance by the local mean to this power.", None)
    secondary: GridFileSection | None = key("The drift, the varying mean or the collocated variable.", None)
    secondary_column: str | None = key("The same at the samples. Left out: that of their cells.", None)
    secondary_variogram: VariogramSection | None = key("Makes `collocated` Markov model 2, with this shape.", None)
    others: list[str] = key("The other variables, for `cokriging` and `principal_components`.", [])
    block_averages: GridFileSection | None = key("Known means of coarser blocks, to which the cells average.", None)
    block_cells: list[Count] = key("The cells in such a block along each axis.", [])
    leave_out: Literal["sample", "well"] = key("In cross-validation.", "well")


Angle = Annotated[Positive, Field(le=90)]


class DirectionSection(Section):
    azimuth: Number = key("Degrees clockwise from north.", 0.0)
    dip: Number = key("Degrees up from the horizontal, as in GSLIB.", 0.0, ge=-90, le=90)
    angle_tolerance: Angle = key("90 takes every azimuth.", 22.5)
    dip_tolerance: Angle | None = key("Left out: `angle_tolerance` is that of a cone.", None)
    bandwidth: Positive | None = key("The largest offset from the direction in plan.", None)
    vertical_bandwidth: Positive | None = key("The same in section.", None)


class ExperimentalSection(Section):
    lag: Positive = key("The step between lag classes.")
    lags: Count = key("How many.", le=1000)
    lag_tolerance: Positive | None = key("Left out: half a lag.", None)
    directions: list[DirectionSection] = key("Left out: all at once.", [], max_length=50)


Declustering: Any = one_of(text=Literal["none", "cell", "polygonal"], table=DeclusteringSection)
Neighbours: Any = one_of(number=Count, text=Literal["all"])


class VariableSection(Section):
    column: str | None = key("The data's column. Left out: the column with the variable's name.", None)
    data: DataSection | None = key("A table of its own. Without `z`, on a 3-D grid, the variable is a surface.", None)
    unit: str = key("A label; for volumes, `m`, `ft`, `%` or `fraction`.", "")
    bounds: Pair | None = key("The limits of the histogram's tails. Left out: the data's range.", None)
    trim: Pair | None = key("Values below the first, or from the second up, count as missing.", None)
    thresholds: Numbers = key("Values for which the chance of exceeding them is mapped.", [])
    method: Literal["spectral", "sgs", "pfield", "lu", "sis", "snesim", "kriging"] = key("The method.", "spectral")
    transform: Literal["normal_score", "log", "none", "indicator"] | None = key(
        "What is Gaussian: normal scores (the default with data), logarithms or values. `indicator`: for `pfield`.",
        None,
    )
    mean: Mean | None = key(
        "Of the values under `none` (0), or their logarithms under `log` (the data's). A file makes it vary.",
        None,
    )
    declustering: Declustering = key("`none`, `cell`, `polygonal`, or a table.", "none")
    neighbours: Neighbours | None = key(
        'The nearest samples and, in sequential methods, simulated cells together. Or `"all"`.', None
    )
    variogram: Model = key('The model of the transformed values, or `"auto"` to fit one.', "auto")
    variogram_uncertainty: Annotated[Whole, Field(ge=2, le=64)] | None = key(
        "Fit this many models to redrawn samples; each batch of 16 realizations takes the next.", None
    )
    tolerances: Literal["default", "optimized"] | None = key(
        "Of the stored experimental variograms. Left out: optimized if the model is fitted.", None
    )
    experimental: ExperimentalSection | None = key("Their lags and directions, in place of `tolerances`.", None)
    probability_variogram: VariogramSection | None = key(
        "For `pfield`: the model of the probability field. Left out: `variogram`.", None
    )
    histogram_uncertainty: Literal["none", "spatial_bootstrap", "cfd"] = key(
        "Gives each realization its own histogram. Without it, ranges are too narrow.", "none"
    )
    correlate_with: Partner | None = key(
        "Another variable, simulated jointly; or a secondary grid, such as seismic.", None
    )
    correlation: Annotated[Number, Field(ge=-1, le=1)] | None = key(
        "The correlation of the two's values. Left out: that of the samples.", None
    )
    mean_uncertainty: MeanUncertaintySection | None = key("Compares ways to resample the data. Needs no grid.", None)
    kriging: KrigingSection | None = key('For `method = "kriging"`.', None)
    categories: list[Whole] | None = key("The codes, for `sis` and `snesim`. Left out: those that occur.", None)
    proportions: list[Annotated[Number, Field(ge=0)]] | None = key(
        "Of the classes. Left out: the samples' or the image's.", None
    )
    variograms: list[VariogramSection] | None = key(
        "One for each threshold, category or facies, in place of `variogram`.", None
    )
    training_image: GridFileSection | None = key("For `snesim`: a grid file that states its size.", None)
    multigrids: Annotated[Count, Field(le=8)] | None = key("For `snesim`: how many. Left out: 4.", None)
    within: str | None = key("A variable of categories. Each gets its own histogram and simulation.", None)
    match_histogram: bool = key("Give each realization exactly the target histogram. It narrows the range.", False)

    @property
    def is_categorical(self) -> bool:
        return self.method == "snesim" or (self.method == "sis" and (bool(self.categories) or not self.thresholds))

    @property
    def has_classes(self) -> bool:
        is_kriged_so = self.kriging is not None and self.kriging.type == "indicator"
        return self.method in ("sis", "snesim") or self.transform == "indicator" or is_kriged_so

    @property
    def is_gaussian(self) -> bool:
        return self.method != "kriging" and not self.has_classes


class DistributionSection(Section):
    distribution: Literal["uniform", "triangular", "normal", "lognormal"] = key("Its kind.")
    min: Number | None = key("The lowest value. Optional for `normal` and `lognormal`.", None)
    mode: Number | None = key("The likeliest value of a `triangular`.", None)
    max: Number | None = key("The highest value. Optional for `normal` and `lognormal`.", None)
    mean: Number | None = key("For `normal` and `lognormal`: the mean of the quantity itself.", None)
    std: Positive | None = key("For `normal` and `lognormal`: its standard deviation.", None)


class NetFaciesSection(Section):
    facies: str = key("A variable of categories.")
    net: list[Whole] = key("The categories that are net; the others count as 0.", min_length=1)


Term: Any = one_of(text=str, number=Number, table=DistributionSection, file=GridFileSection)
NetTerm: Any = one_of(text=str, number=Number, table=DistributionSection, file=GridFileSection, facies=NetFaciesSection)
Fraction = Annotated[Number, Field(ge=0)]


class ZoneSection(Section):
    top: Term | None = key("The level of its top. Left out: that of the reservoir.", None)
    base: Term | None = key("The level of its base. Left out: that of the reservoir.", None)


class ReservesSection(Section):
    thickness: Term | None = key("Gross thickness. A 2-D grid needs it, or both top and base.", None)
    porosity: Term = key("A fraction, or a variable in `%`.")
    water_saturation: Term = key("Likewise.", 0.0)
    net_to_gross: NetTerm = key("Likewise, or by facies.", 1.0)
    formation_volume_factor: Term = key("Bo: reservoir volume over stock-tank volume.", 1.0)
    recovery_factor: Term | None = key("Left out: no recoverable volume.", None)
    top: Term | None = key("The level of the reservoir's top.", None)
    base: Term | None = key("The level of its base.", None)
    contact: Term | None = key("The level of the oil-water contact. No oil lies below it.", None)
    levels: Literal["elevation", "depth"] = key("Whether levels, and z in 3-D, grow upward or downward.", "elevation")
    porosity_cutoff: Fraction | None = key("Cells with less porosity do not count. A fraction.", None)
    water_saturation_cutoff: Fraction | None = key("Cells with more water do not count. A fraction.", None)
    regions: dict[str, Polygon] = key("Named polygons, each with totals of its own.", {})
    zones: dict[str, ZoneSection] = key("Named intervals, each with totals of its own.", {})


class AssessmentSection(Section):
    alert_percent: Annotated[Number, Field(ge=0)] | None = key("Exit with 3 when P90, P50 or P10 moves by more.", None)
    webhook: str | None = key("An http(s) URL that is sent the result on an alert.", None, pattern=r"^https?://\S+$")
    keep_runs: Count | None = key("How many of the latest stores to keep. Left out: all.", None)


Keep: Any = one_of(number=Annotated[Whole, Field(ge=0)], text=Literal["all"])


class Study(Section):
    name: str | None = key("Names the store. Left out: the file's name.", None)
    seed: Annotated[Whole, Field(ge=0)] = key("The same seed gives the same realizations.", 0)
    realizations: Count = key("How many to simulate.", 100, le=MOST_REALIZATIONS)
    keep: Keep | None = key("How many realizations to store. Maps and totals always use all.", None)
    quantiles: list[Annotated[Number, Field(ge=0, le=1)]] = key(
        "The quantiles that are mapped.", [0.1, 0.5, 0.9], min_length=1
    )
    data: DataSection | None = key("Left out: the simulation is unconditional.", None)
    grid: GridSection | None = key("Left out: only the data stages run.", None)
    variables: dict[str, VariableSection] = key("One table for each variable.", {})
    reserves: ReservesSection | None = key("The terms of the oil volume.", None)
    surfaces: dict[str, SurfaceSection] = key("Smooth surfaces through the samples, with their contours.", {})
    province: ProvinceSection | None = key("The oil that is left to find in a province.", None)
    assessment: AssessmentSection = key("For `geodask assess`.", AssessmentSection())
