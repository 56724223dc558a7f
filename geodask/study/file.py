"""Reading a study file."""

import os
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

from geodask.errors import InputError, concerning
from geodask.framework.keys import GridSection
from geodask.inputs.files import Inputs, files_in_keys, resolve
from geodask.inputs.names import check_names
from geodask.inputs.toml_files import parse_toml, place_of
from geodask.inputs.validation import KeyPath, validate
from geodask.io.maps.atlas import Atlas
from geodask.io.text import read_text
from geodask.store.differences import flatten
from geodask.study.model import RunKeys, Study
from geodask.study.scenarios import overridden

_OF_THE_WHOLE_RUN = (*RunKeys.model_fields, "assessment", "booking", "scenarios", "production", "forecast", "options")
_FIRST_ROUND = 128  # fewer say too little of the error of a P90
_LEAST_SUM = 0.98  # so that three thirds may be rounded


@dataclass(frozen=True)
class StudyFile:
    path: Path
    study: Study
    scenarios: Mapping[str, "StudyFile"] = field(default_factory=dict)  # the whole study of each
    keys: Mapping[str, Any] = field(default_factory=dict)  # as the file has them
    today: date = field(default_factory=date.today)  # by which a year of production is over, or is not
    counts: tuple[int, int] | None = None  # for `precision`: the first round's and the most, in place of the study's

    @property
    def realizations(self) -> int:
        """How many are drawn or, with `precision`, drawn first."""
        if not self.study.precision:
            return self.study.realizations
        return self.counts[0] if self.counts else min(_FIRST_ROUND, self.study.realizations)

    def starting_at(self, count: int, *, may_grow: bool = True) -> "StudyFile":
        """This changes nothing of a study without `precision`."""
        counts = (count, self.study.realizations if may_grow else count)
        scenarios = {name: replace(own, counts=counts) for name, own in self.scenarios.items()}
        return replace(self, counts=counts, scenarios=scenarios)

    @property
    def name(self) -> str:
        return self.study.name or self.path.stem

    @property
    def slug(self) -> str:
        return slug_of(self.name)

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


def slug_of(name: str) -> str:
    """Make a study's name safe for a file's."""
    return re.sub(r"[^\w.-]+", "-", name).strip(".-")[:60] or "study"


def load_study(path: str | PathLike[str]) -> StudyFile:
    text = read_text(file := Path(path))
    keys, place = parse_toml(file, text), partial(place_of, file, text)
    if keys.get("scenarios"):
        return replace(_with_scenarios(file, dict(keys), place), keys=keys)
    return StudyFile(file, validate(Study, keys, place), keys=keys)


def _with_scenarios(path: Path, keys: dict[str, Any], place: Callable[[KeyPath], str]) -> StudyFile:
    sections = validate(Study, {"scenarios": keys.pop("scenarios")}, place).scenarios
    with concerning(str(path)):
        check_names(list(sections), "scenarios")
    if (total := sum(section.weight for section in sections.values())) < _LEAST_SUM:
        raise InputError(
            f"{place(['scenarios'])}scenarios: the weights add up to {total:g}. If the rest belongs to the study as it "
            f"stands, add [scenarios.base] with weight = {1 - total:g} and no other key."
        )
    own, studies = {}, {}
    for name, section in sections.items():
        lead = partial(_place_in, name, section.model_extra or {}, place)
        if shared := [key for key in section.model_extra or () if key in _OF_THE_WHOLE_RUN]:
            raise InputError(f"{lead(shared[:1])}{shared[0]}: all scenarios share this key. Move it to the top.")
        own[name] = overridden(keys, section, Study, lead)
        studies[name] = StudyFile(path, validate(Study, own[name], lead))
    try:
        study = validate(Study, keys, place)
    except InputError:  # it leaves some keys to its scenarios, so each is recorded whole
        study = next(iter(studies.values())).study
        whole = {name: {key: own[name][key] for key in own[name] if key not in _OF_THE_WHOLE_RUN} for name in own}
        sections = {name: section.model_copy(update=whole[name]) for name, section in sections.items()}
    return StudyFile(path, study.model_copy(update={"scenarios": sections}), studies)


def _place_in(name: str, given: Mapping[str, Any], place: Callable[[KeyPath], str], key: KeyPath) -> str:
    """Lead to the scenario's own line if it has the key, and else to the study's."""
    table: Any = {"remove": [], **given}
    for part in key:
        table = table.get(part) if isinstance(table, dict) else table
    return f"{place(key if table is None else ['scenarios', name, *key])}scenarios.{name}: "
