"""What the sections of a study file are made of: kinds of value, and the keys that name input files."""

from functools import reduce
from operator import or_
from typing import Annotated, Any, Literal, get_args, get_origin

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Discriminator,
    Field,
    GetCoreSchemaHandler,
    Tag,
    model_validator,
)

MOST_REALIZATIONS = 1_000_000
# The keys that tell some tables from the others.
_MARKED_TABLES = {"path": "file", "facies": "facies", "fill": "fill", "k": "gradient", "v0": "gradient"}


def _refuse_flags(value: Any) -> Any:
    if isinstance(value, bool | str):
        raise ValueError("expected a number, without quotes")
    return value


def as_list(value: Any) -> Any:
    return [value] if isinstance(value, int | float) else value


Real = Annotated[float, BeforeValidator(_refuse_flags)]
Number = Annotated[Real, Field(allow_inf_nan=False)]
Positive = Annotated[Number, Field(gt=0)]
Whole = Annotated[int, BeforeValidator(_refuse_flags)]
Count = Annotated[Whole, Field(ge=1)]
Numbers = Annotated[list[Number], BeforeValidator(as_list)]
Sizes = Annotated[list[Positive], BeforeValidator(as_list), Field(min_length=1, max_length=3)]
Pair = Annotated[list[Number], Field(min_length=2, max_length=2)]


class OneOf:
    """Marks a key that takes text, a number, a list or a table. Errors speak of the kind that was given."""

    def __get_pydantic_core_schema__(self, union: Any, handler: GetCoreSchemaHandler) -> Any:
        members = {_kind_of(member): member for member in get_args(union)}

        def kind(value: Any) -> str:
            keys = dict(value) if isinstance(value, dict | BaseModel) else {}
            marked = [name for marker, name in _MARKED_TABLES.items() if marker in keys and name in members]
            return f"<{marked[0] if marked else _plain_kind(type(value))}>"

        tagged = reduce(or_, [Annotated[member, Tag(f"<{name}>")] for name, member in members.items()])
        expected = "expected " + " or ".join(name if name == "text" else f"a {name}" for name in members)
        return handler.generate_schema(
            Annotated[tagged, Discriminator(kind, custom_error_type="kind", custom_error_message=expected)]
        )


def _kind_of(member: Any) -> str:
    member = get_args(member)[0] if get_origin(member) is Annotated else member
    if get_origin(member) is Literal:
        return "text"
    marked = [name for marker, name in _MARKED_TABLES.items() if marker in getattr(member, "model_fields", ())]
    return marked[0] if marked else _plain_kind(get_origin(member) or member)


def _plain_kind(given: type) -> str:
    kinds = {"text": str, "list": list | tuple, "table": dict | BaseModel}
    return next((name for name, types in kinds.items() if issubclass(given, types)), "number")


def key(description: str, default: Any = ..., **limits: Any) -> Any:
    return Field(default, description=description, **limits)


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)


Label = Annotated[str | Number, OneOf()]


class DataSection(Section):
    path: str = key("The table of samples, relative to the study file.")
    x: str = key("The column of eastings.", "x")
    y: str = key("The column of northings.", "y")
    z: str | None = key("The column of elevations, for 3-D.", None)
    missing: Numbers = key("Missing-value codes beyond the usual ones.", [])
    sheet: str | None = key("The sheet to read, if a workbook has several.", None)
    wells: str | None = key("For LAS logs, whose `path` may be a folder or hold `*`: a table of well positions.", None)
    where: dict[str, Label] = key('Only the rows with these values: `{ Surface = "Top Brent" }`.', {})


class MapKeys(Section):
    """What a study may say of a map's file. Each overrules what the file says of itself."""

    path: str | None  # so that it comes first
    column: str | None = key("Which of its columns or bands, if it has several: a name, or a number in quotes.", None)
    missing: Numbers = key("Missing-value codes beyond the usual ones.", [])
    x: str | None = key("In a table, the column of eastings, if the names do not tell.", None)
    y: str | None = key("Likewise, the column of northings.", None)
    where: dict[str, Label] = key('Only the rows with these values: `{ horizon = "Top Brent" }`.', {})
    sheet: str | None = key("The sheet to read, if a workbook has several.", None)
    unit: str | None = key(
        'The unit of its values, such as `"ft"` or `"%"`. Left out: as the file says, or else the study\'s.', None
    )
    map_unit: Literal["m", "ft", "km"] | None = key(
        "The unit of its x and y. Left out: as the file says, or else `grid.unit`.", None
    )
    crs: str | None = key("Its coordinate system. Left out: as the file says, or else `grid.crs`.", None)
    holds: Literal["depth", "elevation"] | None = key(
        "Whether it holds depths or elevations. Left out: as the file says, or else as the study does.", None
    )


class GridFileSection(MapKeys):
    path: str = key("A file with a value for each cell, or for each column of cells.")


Polygon = Annotated[str | Annotated[list[Pair], Field(min_length=3)], OneOf()]


class DistributionSection(Section):
    distribution: Literal["uniform", "triangular", "normal", "lognormal", "discrete"] = key("Its kind.")
    min: Number | None = key("The lowest value. Optional for `normal` and `lognormal`.", None)
    mode: Number | None = key("The likeliest value of a `triangular`.", None)
    max: Number | None = key("The highest value. Optional for `normal` and `lognormal`.", None)
    mean: Number | None = key("For `normal` and `lognormal`: the mean of the quantity itself.", None)
    std: Positive | None = key("For `normal` and `lognormal`: its standard deviation.", None)
    p90: Number | None = key(
        "With `p10`, in place of the two numbers above: the value that 90 % of draws exceed.", None
    )
    p10: Number | None = key("The value that 10 % of draws exceed.", None)
    values: list[Number] | None = key("For `discrete`: what it may be.", None, min_length=1)
    weights: list[Annotated[Number, Field(ge=0)]] | None = key("Their chances. Left out: equal.", None)

    @model_validator(mode="before")
    @classmethod
    def _in_either_case(cls, keys: Any) -> Any:
        if not isinstance(keys, dict):
            return keys
        return {
            name.lower() if name in ("P90", "P10") and name.lower() not in keys else name: value
            for name, value in keys.items()
        }


Scalar = Annotated[str | Number | DistributionSection, OneOf()]
Category = Annotated[Whole | str, OneOf()]
