"""The keys of a variogram model, and of the experimental variograms beside it."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from geodask.inputs.keys import Count, Number, Numbers, OneOf, Positive, Real, Section, as_list, key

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


VariogramKey = Annotated[Literal["auto"] | VariogramSection, OneOf()]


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
