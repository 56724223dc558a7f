"""What the sections of a study file are made of: kinds of value, and the keys that name input files."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Discriminator, Field, Tag

MOST_REALIZATIONS = 1_000_000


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


def one_of(**members: Any) -> Any:
    """Make the type of a key that takes text, a number, a list or a table. Errors speak of the kind that was given."""

    def kind(value: Any) -> str:
        if "file" in members and (isinstance(value, GridFileSection) or (isinstance(value, dict) and "path" in value)):
            return "<file>"
        for name in {"facies", "fill"} & set(members):
            if hasattr(value, name) or (isinstance(value, dict) and name in value):
                return f"<{name}>"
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


class AssessmentSection(Section):
    alert_percent: Annotated[Number, Field(ge=0)] | None = key("Exit with 3 when P90, P50 or P10 moves by more.", None)
    webhook: str | None = key(
        "An http(s) URL that is sent each alert and each failure.", None, pattern=r"^https?://\S+$"
    )
    max_minutes: Positive | None = key("An assessment that takes longer fails, and resumes the next time.", None)
    keep_runs: Count | None = key("How many of the latest stores to keep. Left out: all.", None)


Keep: Any = one_of(number=Annotated[Whole, Field(ge=0)], text=Literal["all"])


class StudyKeys(Section):
    """The keys that belong to no stage."""

    name: str | None = key("Names the store. Left out: the file's name.", None)
    seed: Annotated[Whole, Field(ge=0)] = key("The same seed gives the same realizations.", 0)
    realizations: Count = key("How many to simulate.", 100, le=MOST_REALIZATIONS)
    keep: Keep | None = key("How many realizations to store. Maps and totals always use all.", None)
    quantiles: list[Annotated[Number, Field(ge=0, le=1)]] = key(
        "The quantiles that are mapped.", [0.1, 0.5, 0.9], min_length=1
    )
