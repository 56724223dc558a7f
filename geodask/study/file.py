"""Reading a study file."""

import os
import re
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

from geodask.framework.keys import GridSection
from geodask.inputs.files import Inputs, files_in_keys, resolve
from geodask.inputs.toml_files import read_toml
from geodask.io.maps.atlas import Atlas
from geodask.store.differences import flatten
from geodask.study.model import Study


@dataclass(frozen=True)
class StudyFile:
    path: Path
    study: Study

    @property
    def name(self) -> str:
        return self.study.name or self.path.stem

    @property
    def slug(self) -> str:
        """The study's name, made safe for a file's name."""
        return re.sub(r"[^\w.-]+", "-", self.name).strip(".-")[:60] or "study"

    @property
    def default_store(self) -> str:
        return f"{self.slug}.zarr"

    def inputs(self) -> Inputs:
        grid = self.study.grid or GridSection()
        has_unit = "unit" in grid.model_fields_set or self.study.reserves or self.study.horizons or grid.path
        return Inputs(
            self.path.parent,
            grid.unit,
            grid.origin,
            needs_lengths=bool(self.study.reserves),
            named=list(files_in_keys(self.study)),
            atlas=Atlas(grid.unit if has_unit else "", grid.crs, grid.origin),
        )

    def describe(self) -> dict[str, Any]:
        """Give the study as a store records it. The assessment's settings change no result, and may hold a secret."""
        settings = self.study.model_dump(exclude={"assessment"})
        given = self.study.model_dump(exclude={"assessment"}, exclude_defaults=True)
        return {"study": settings, "given_keys": list(flatten(given))}

    def named_files(self) -> list[Path]:
        """Give the files and folders that the study's keys name, as far as they exist."""
        texts = [
            value
            for value in flatten(self.study.model_dump(exclude={"assessment", "name"})).values()
            if isinstance(value, str) and value
        ]
        paths = [resolve(self.path.parent, text) for text in texts]
        paths = [path.parent if "*" in path.name else path for path in paths]
        return [path for path in paths if os.path.exists(path)]  # noqa: PTH110  it does not raise on odd text


def load_study(path: str | PathLike[str]) -> StudyFile:
    return StudyFile(Path(path), read_toml(Path(path), Study))
