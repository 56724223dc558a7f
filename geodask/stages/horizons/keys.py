"""The keys of the [horizons] section, which makes a study that of a field."""

from typing import Annotated, Any, Literal

from pydantic import Field, model_validator

from geodask.study.keys import GridFileSection, Number, Numbers, Positive, Section, key, one_of

Deviation: Any = one_of(number=Annotated[Number, Field(ge=0)], file=GridFileSection)


class HorizonSection(Section):
    path: str | None = key("The interpreted depth surface. Left out: the horizon comes from its picks alone.", None)
    column: str | None = key("Which of the file's columns or bands, if it has several.", None)
    missing: Numbers = key("Missing-value codes beyond the usual ones.", [])
    std: Deviation | None = key(
        "The error away from the wells, as a number or a map: of the first horizon's depth, and of each other's "
        "thickness from the one above. 0: none. Left out: from the picks, or a usual one if it is tied to them.",
        None,
    )
    range: Positive | None = key("The practical range of that error. Left out: a third of the field's width.", None)
    holds: Literal["depth", "elevation"] | None = key(
        "What the file's values are. Left out: the picks and the horizons' order tell, and times are refused.", None
    )
    beyond: Literal["parallel", "absent"] | None = key(
        "Where the surface is undefined and the field goes on: it follows the others, or its zone has no thickness.",
        None,
    )
    pick: str | None = key("Its name in the table of picks. Left out: its own.", None)


class Keys(Section):
    horizons: dict[str, HorizonSection] = key("A field's horizons, from the top down.", {})

    @model_validator(mode="before")
    @classmethod
    def _with_a_field_s_defaults(cls, study: Any) -> Any:
        """A field defaults to depths. That is written in, so that a store records what ran."""
        if not isinstance(study, dict):
            return study
        grid = study.get("grid")
        has_corner_points = isinstance(grid, dict) and grid.get("path")
        if not (study.get("horizons") or has_corner_points):
            return study
        study = dict(study)
        if isinstance(study.get("reserves"), dict):
            study["reserves"] = {"levels": "depth"} | study["reserves"]
        return study
