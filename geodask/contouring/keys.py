"""The keys of a `[surfaces.NAME]` table."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, StrictBool

from geodask.inputs.keys import DataSection, Number, Numbers, Pair, Positive, Section, as_list, key

Distances = Annotated[list[Positive], Field(min_length=1), BeforeValidator(as_list)]
Line = Annotated[list[Pair], Field(min_length=2)]


class SurfaceModel(Section):
    """The keys that `fit_surface` takes too."""

    estimator: Literal["likelihood", "pairs"] = key("Maximum likelihood, or neighbouring pairs.", "likelihood")
    anisotropy: Literal["none", "axes", "rotated"] = key(
        "Estimate one distance, one for each axis, or two and an azimuth.", "none"
    )
    two_stage: StrictBool = key("A long-range trend and a short-range residual.", False)
    mean: Number | None = key("The value far from every sample. Estimated by default.", None)
    correlation_distance: Distances | None = key(
        "ρ of exp(-r²/2ρ²): one number, or one for each axis. Estimated by default.", None
    )
    azimuth: Number | None = key("The bearing of the first `correlation_distance`, clockwise from north.", None)

    def model_keys(self) -> dict[str, Any]:
        return self.model_dump(include=set(SurfaceModel.model_fields))


class SurfaceSection(SurfaceModel):
    column: str | None = key("The column of values. By default the surface's name.", None)
    data: DataSection | None = key("A table of its own, without `z`.", None)
    unit: str = key("Of the values.", "")
    levels: Numbers | None = key("Of the contours. By default up to 13 round numbers.", None)
    tolerance: Positive | None = key(
        "How far the surface may be from a level along its contour. By default 0.1 % of the samples' range.", None
    )
    sections: dict[str, Line] = key("Cross-sections: `{ A = [[0, 0], [50, 80]] }`. By default the diagonals.", {})
