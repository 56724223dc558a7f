"""What the sections of a study file are made of: kinds of value, and the keys that name input files."""

from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Discriminator, Field, Tag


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
Pair = Annotated[list[Number], Field(min_length=2, max_length=2)]


def one_of(**members: Any) -> Any:
    """A key that takes text, a number, a list or a table. Errors then speak of the kind that was given."""

    def kind(value: Any) -> str:
        if "file" in members and (isinstance(value, GridFileSection) or (isinstance(value, dict) and "path" in value)):
            return "<file>"
        if "facies" in members and (hasattr(value, "facies") or (isinstance(value, dict) and "facies" in value)):
            return "<facies>"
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


Label: Any = one_of(text=str, number=Number)


class DataSection(Section):
    path: str = key("The table of samples, relative to the study file.")
    x: str = key("The column of eastings.", "x")
    y: str = key("The column of northings.", "y")
    z: str | None = key("The column of elevations, for 3-D.", None)
    missing: Numbers = key("Missing-value codes beyond the usual ones.", [])
    sheet: str | None = key("Of a workbook that has several.", None)
    wells: str | None = key("For LAS logs, whose `path` may be a folder or hold `*`: a table of well positions.", None)
    where: dict[str, Label] = key('Only the rows with these values: `{ Surface = "Top Brent" }`.', {})


class GridFileSection(Section):
    path: str = key("A file with a value for each cell, or for each column of cells.")
    column: str | None = key("Which of its columns, if it has several.", None)
    missing: Numbers = key("Missing-value codes beyond the usual ones.", [])


Polygon: Any = one_of(text=str, list=Annotated[list[Pair], Field(min_length=3)])
