"""The keys of a study file. The descriptions become the reference in the docs."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Discriminator, Field, Tag

MOST_REALIZATIONS = 1_000_000
MOST_CELLS = 10**11


def _refuse_flags(value: Any) -> Any:
    if isinstance(value, bool | str):
        raise ValueError("expected a number, without quotes")
    return value


def _as_list(value: Any) -> Any:
    return [value] if isinstance(value, int | float) else value


Real = Annotated[float, BeforeValidator(_refuse_flags)]
Number = Annotated[Real, Field(allow_inf_nan=False)]
Positive = Annotated[Number, Field(gt=0)]
Whole = Annotated[int, BeforeValidator(_refuse_flags)]
Count = Annotated[Whole, Field(ge=1)]
Numbers = Annotated[list[Number], BeforeValidator(_as_list)]
Pair = Annotated[list[Number], Field(min_length=2, max_length=2)]


def one_of(**members: Any) -> Any:
    """A key that takes text, a number, a list or a table. Errors then speak of the kind that was given."""

    def kind(value: Any) -> str:
        kinds = {"text": str, "list": list | tuple, "table": dict | BaseModel}
        return "<" + next((name for name, types in kinds.items() if isinstance(value, types)), "number") + ">"

    tagged = [Annotated[member, Tag(f"<{name}>")] for name, member in members.items()]
    union = tagged[0]
    for member in tagged[1:]:
        union = union | member
    expected = "expected " + " or ".join(name if name == "text" else f"a {name}" for name in members)
    return Annotated[union, Discriminator(kind, custom_error_type="kind", custom_error_message=expected)]


def key(description: str, default: Any = ..., **limits: Any) -> Any:
    return Field(default, description=description, **limits)


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)


class DataSection(Section):
    path: str = key("The table of samples, relative to the study file.")
    x: str = key("The column of eastings.", "x")
    y: str = key("The column of northings.", "y")
    z: str | None = key("The column of elevations, for 3-D.", None)
    missing: Numbers = key("Missing-value codes beyond the usual ones.", [])


Polygon: Any = one_of(text=str, list=Annotated[list[Pair], Field(min_length=3)])


class GridSection(Section):
    shape: list[Count] = key("Cells along x, y(, z).")
    origin: list[Number] = key("The centre of the first cell.")
    spacing: list[Positive] = key("The size of a cell.")
    unit: Literal["m", "ft"] = key("The unit of all three axes.", "m")
    tile: Annotated[list[Count], BeforeValidator(_as_list)] | None = key(
        "Cells in a tile along x, y(, z), or one number for x and y. Left out: about a million cells.", None
    )
    mask: Polygon | None = key("The outline of the active cells: a file, or `[[x, y], ...]`.", None)


class StructureSection(Section):
    model: Literal["nugget", "spherical", "exponential", "gaussian"] = key("The shape of the structure.")
    sill: Positive = key("This structure's contribution to the variance.")
    range: Annotated[list[Real], BeforeValidator(_as_list)] | None = key(
        "The practical range: one number or `[major, minor(, vertical)]`. `inf` makes an axis zonal.", None
    )
    angles: Numbers = key("`[azimuth(, dip, plunge)]` in degrees, as in GSLIB.", [])


class VariogramSection(Section):
    nugget: Annotated[Number, Field(ge=0)] = key("The variance at no distance.", 0.0)
    structures: list[StructureSection] = key("The nested structures.", [])


class DeclusteringSection(Section):
    column: str | None = key("A column of weights.", None)
    cell_size: Annotated[list[Positive], BeforeValidator(_as_list)] | None = key(
        "Cell declustering with this size: one number, or one for each axis.", None
    )


Declustering: Any = one_of(text=Literal["none", "cell", "polygonal"], table=DeclusteringSection)
Neighbours: Any = one_of(number=Count, text=Literal["all"])


class VariableSection(Section):
    column: str | None = key("The data's column. Left out: the column with the variable's name.", None)
    unit: str = key("A label; for volumes, `m`, `ft`, `%` or `fraction`.", "")
    bounds: Pair | None = key("The limits of the histogram's tails. Left out: the data's range.", None)
    thresholds: Numbers = key("Values for which the chance of exceeding them is mapped.", [])
    method: Literal["spectral", "sgs", "pfield", "lu"] = key("The method of simulation.", "spectral")
    transform: Literal["normal_score", "log", "none"] | None = key(
        "What is Gaussian: the normal scores (the default with data), the logarithm, or the values.", None
    )
    mean: Number | None = key(
        "The mean of the values under `none` (0), or of their logarithms under `log` (the data's).", None
    )
    declustering: Declustering = key("`none`, `cell`, `polygonal`, or a table.", "none")
    neighbours: Neighbours | None = key(
        'For `sgs`, the nearest samples and simulated cells together; for `pfield`, samples. Or `"all"`.', None
    )
    variogram: VariogramSection = key("The model of the transformed values.")
    probability_variogram: VariogramSection | None = key(
        "For `pfield`: the model of the probability field. Left out: `variogram`.", None
    )


class DistributionSection(Section):
    distribution: Literal["uniform", "triangular", "normal", "lognormal"] = key("Its kind.")
    min: Number | None = key("The lowest value. Optional for `normal` and `lognormal`.", None)
    mode: Number | None = key("The likeliest value of a `triangular`.", None)
    max: Number | None = key("The highest value. Optional for `normal` and `lognormal`.", None)
    mean: Number | None = key("For `normal` and `lognormal`: the mean of the quantity itself.", None)
    std: Positive | None = key("For `normal` and `lognormal`: its standard deviation.", None)


Term: Any = one_of(text=str, number=Number, table=DistributionSection)


class ReservesSection(Section):
    thickness: Term | None = key("Gross thickness, on a 2-D grid.", None)
    porosity: Term = key("A fraction, or a variable in `%`.")
    water_saturation: Term = key("Likewise.", 0.0)
    net_to_gross: Term = key("Likewise.", 1.0)
    formation_volume_factor: Term = key("Bo: reservoir volume over stock-tank volume.", 1.0)
    recovery_factor: Term | None = key("Left out: no recoverable volume.", None)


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
    grid: GridSection = key("The regular grid.")
    variables: dict[str, VariableSection] = key("One table for each variable.", min_length=1)
    reserves: ReservesSection | None = key("The terms of the oil volume.", None)
