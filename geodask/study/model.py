"""The keys of a study file. Their descriptions become the manual's reference."""

from typing import Annotated, Any, Literal

from pydantic import (
    Field,
    model_validator,
)

from geodask.contouring.keys import SurfaceSection
from geodask.exploration.keys import ProvinceSection
from geodask.forecast.keys import ForecastKeys
from geodask.framework.keys import FrameworkKeys, GridSection
from geodask.inputs.keys import (
    MOST_REALIZATIONS,
    Count,
    DataSection,
    GridFileSection,
    Number,
    OneOf,
    Positive,
    Section,
    Whole,
    key,
)
from geodask.properties.keys.variable import VariableSection, with_default_uncertainty
from geodask.statement.keys import BookingSection
from geodask.study.scenarios import ScenarioSection
from geodask.terms.keys import ParameterKey, ReservesSection

_MAPS = ("top", "base", "thickness")
_MOST_FOR_A_PRECISION = 10_000


class AssessmentSection(Section):
    alert_percent: Annotated[Number, Field(ge=0)] | None = key("Exit with 3 when P90, P50 or P10 moves by more.", None)
    webhook: str | None = key(
        "An http(s) URL that is sent each alert and each failure.", None, pattern=r"^https?://\S+$"
    )
    webhook_format: Literal["json", "slack", "teams", "google_chat"] | None = key(
        "The form of what it is sent. Left out: that of the service at that address, or else `json`.", None
    )
    max_minutes: Positive | None = key("An assessment that takes longer fails, and resumes the next time.", None)
    keep_runs: Count | None = key("How many of the latest stores to keep. Left out: all.", None)


Keep = Annotated[Annotated[Whole, Field(ge=0)] | Literal["all"], OneOf()]


class RunKeys(Section):
    name: str | None = key("Names the store. Left out: the file's name.", None)
    seed: Annotated[Whole, Field(ge=0)] = key("The same seed gives the same realizations.", 0)
    realizations: Count = key(
        f"How many to simulate. With `precision` it is the most, and left out it is {_MOST_FOR_A_PRECISION:,}.",
        100,
        le=MOST_REALIZATIONS,
    )
    precision: Annotated[Number, Field(gt=0, le=0.2)] | None = key(
        "Simulate until the standard errors of P90, P50 and P10 are within this share of them: 0.01 for 1 %.", None
    )
    sampling: Literal["stratified", "independent"] | None = key(
        "`stratified` spreads the realizations evenly over the range of the volume. Left out: so in a field.",
        None,
    )
    keep: Keep | None = key("How many realizations to store. Maps and totals always use all.", None)
    quantiles: list[Annotated[Number, Field(ge=0, le=1)]] = key(
        "The quantiles that are mapped.", [0.1, 0.5, 0.9], min_length=1
    )


class Study(ForecastKeys, FrameworkKeys, RunKeys):
    parameters: dict[str, ParameterKey] = key("Named numbers and distributions, which inputs can share.", {})
    data: DataSection | None = key("A table of samples, for a study without `[wells]`.", None)
    province: ProvinceSection | None = key("The oil that is left to find in a province.", None)
    surfaces: dict[str, SurfaceSection] = key("Smooth surfaces through the samples, with their contours.", {})
    reserves: ReservesSection | None = key("The inputs of the volume equation.", None)
    variables: dict[str, VariableSection] = key("One table for each variable.", {})
    chance: dict[str, Annotated[Number, Field(ge=0, le=1)]] = key(
        "A prospect's independent chances: `{ trap = 0.8, charge = 0.6 }`. The totals stay those of success.", {}
    )
    scenarios: dict[str, ScenarioSection] = key("Weighted alternatives, which replace any keys of the study.", {})
    booking: BookingSection | None = key("How the recoverable volumes are classified and owned.", None)
    assessment: AssessmentSection = key("For `geodask assess`.", AssessmentSection())

    @property
    def lone_map(self) -> tuple[str, GridFileSection] | None:
        """The key and the file of the map that a 2-D grid is left to, if it is."""
        grid = self.grid or GridSection()
        if self.horizons or self.wells or grid.path or grid.shape or grid.origin or len(grid.spacing or ()) > 2:
            return None
        terms = ((f"reserves.{name}", getattr(self.reserves, name, None)) for name in _MAPS)
        return next(((name, term) for name, term in terms if isinstance(term, GridFileSection)), None)

    @model_validator(mode="before")
    @classmethod
    def _with_what_the_other_keys_imply(cls, study: Any) -> Any:
        """A field's levels are depths, and not every variable can have a posterior. A store records that as given."""
        if not isinstance(study, dict):
            return study
        study = _as_a_field(study) if study.get("faults") else dict(study)
        if study.get("precision") is not None:
            study.setdefault("realizations", _MOST_FOR_A_PRECISION)
        grid = study.get("grid")
        is_field = study.get("horizons") or (isinstance(grid, dict) and grid.get("path"))
        if is_field and isinstance(study.get("reserves"), dict):
            study["reserves"] = {"levels": "depth"} | study["reserves"]
        terms = study["reserves"] if isinstance(study.get("reserves"), dict) else {}
        is_mapped = any(isinstance(terms.get(name), dict) and "path" in terms[name] for name in _MAPS)
        if (is_mapped or is_field) and grid is None:
            study["grid"] = {}
        has_grid, has_samples = grid or is_field or is_mapped, study.get("wells") or study.get("data")

        def settled(keys: Any) -> Any:
            if not isinstance(keys, dict):
                return keys
            return with_default_uncertainty(keys, may_draw=bool(has_grid and (has_samples or keys.get("data"))))

        if isinstance(variables := study.get("variables"), dict):
            study["variables"] = {name: settled(keys) for name, keys in variables.items()}
        return study


def _as_a_field(study: dict[str, Any]) -> dict[str, Any]:
    """Faults cut horizons, so a map of the top and a thickness or a base become those."""
    terms, grid = study.get("reserves"), study.get("grid")
    if not isinstance(terms, dict) or {"horizons", "zones", "variables", "data"} & set(study):
        return dict(study)
    top, base, thickness = (terms.get(name) for name in ("top", "base", "thickness"))
    is_top, is_base, is_mapped = (isinstance(each, dict) and "path" in each for each in (top, base, thickness))
    has_one_base = thickness is None if is_base else base is None and thickness is not None and not is_mapped
    if (
        not (is_top and has_one_base)
        or terms.get("levels") == "elevation"
        or (isinstance(grid, dict) and "path" in grid)
    ):
        return dict(study)
    return study | {
        "horizons": {"Top": (top or {}) | {"std": 0}, "Base": (base or {"thickness": thickness}) | {"std": 0}},
        "zones": {"Reservoir": {"top": "Top", "base": "Base", "layers": 1}},
        "reserves": {name: term for name, term in terms.items() if name not in ("top", "base", "thickness")},
    }
