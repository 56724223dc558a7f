"""The keys of the [horizons] section, which makes a study that of a field."""

from typing import Annotated, Any

from pydantic import Field, model_validator

from geodask.study.keys import GridFileSection, Number, Numbers, Positive, Section, key, one_of

Deviation: Any = one_of(number=Annotated[Number, Field(ge=0)], file=GridFileSection)


class HorizonSection(Section):
    path: str | None = key("The interpreted depth surface. Left out: the horizon comes from its picks alone.", None)
    column: str | None = key("Which of the file's columns or bands, if it has several.", None)
    missing: Numbers = key("Missing-value codes beyond the usual ones.", [])
    std: Deviation | None = key(
        "The error away from the wells, as a number or a map: of the first horizon's depth, and of each other's "
        "thickness from the one above. 0: none, and untied. Left out: from the picks.",
        None,
    )
    range: Positive | None = key("The practical range of that error. Left out: a third of the field's width.", None)
    pick: str | None = key("Its name in the table of picks. Left out: its own.", None)


class Keys(Section):
    horizons: dict[str, HorizonSection] = key("A field's horizons, from the top down.", {})

    @model_validator(mode="before")
    @classmethod
    def _with_a_field_s_defaults(cls, study: Any) -> Any:
        """A field defaults to depths and to the posterior. Both are written in, so that a store records what ran."""
        if not isinstance(study, dict):
            return study
        grid = study.get("grid")
        has_corner_points = isinstance(grid, dict) and grid.get("path")
        if not (study.get("horizons") or has_corner_points):
            return study
        study = dict(study)
        if isinstance(study.get("reserves"), dict):
            study["reserves"] = {"levels": "depth"} | study["reserves"]
        if isinstance(variables := study.get("variables"), dict):
            study["variables"] = {name: _with_posterior(keys, study) for name, keys in variables.items()}
        return study


def _with_posterior(keys: Any, study: dict[str, Any]) -> Any:
    if not isinstance(keys, dict) or not (study.get("wells") or keys.get("data")):
        return keys
    is_fixed = keys.get("method") == "kriging" or keys.get("transform") == "indicator" or keys.get("match_histogram")
    return keys if is_fixed else {"histogram_uncertainty": "posterior"} | keys
