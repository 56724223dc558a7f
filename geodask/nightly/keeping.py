"""Putting a run's inputs into its history, and laying them out again as a study."""

import os
import shutil
import tomllib
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from typing import Any, Self

import tomlkit

from geodask.errors import InputError, RunError
from geodask.inputs.files import resolve
from geodask.io.files import RESTORED_ROOT, below, companions, file_digest, files_behind
from geodask.io.production.summaries import summary_files
from geodask.store.kept import Archive, Kept
from geodask.store.location import Location
from geodask.store.metadata import read_complete_attributes
from geodask.store.scenarios import scenario_store
from geodask.study.file import StudyFile, load_study


def keep_inputs(source: StudyFile, hashes: Mapping[str, str], archive: Archive) -> Kept:
    """Keep the very files that a run read. The study loses [assessment] and its comments, which may hold a secret."""
    folder, files = source.path.parent, {}
    for given, digest in hashes.items():
        path = resolve(folder, given)
        own = {file: archive.add(file) for file in files_behind(path, digest) or ()}
        if files_behind(path, digest) != list(own) or any(file_digest(file) != own[file] for file in own):
            raise RunError(f"{path} changed while it was read. The next assessment takes it as it is then.")
        files[given] = {_as_from_the_study(given, path, file): content for file, content in own.items()}
    keys = {name: value for name, value in source.keys.items() if name != "assessment"}
    study = archive.add(tomlkit.dumps(keys).encode())
    place = os.path.abspath(source.path)  # noqa: PTH100  links stay
    return Kept(place, study, files, files_beside(folder, hashes), day=source.today.isoformat())


def _as_from_the_study(given: str, path: Path, file: Path) -> str:
    if file == path:
        return given
    named = Path(given.replace("\\", "/"))
    return (named / file.relative_to(path) if path.is_dir() else named.parent / file.name).as_posix()


def files_beside(folder: Path, paths: Iterable[str]) -> list[str]:
    """Name the files that go with these, such as a map's .prj or a summary's steps. A new one is a change."""
    names = set[str]()
    for path in filter(Path.is_file, (resolve(folder, given) for given in paths)):
        names.update(file.name for file in [path.with_suffix(".INIT")] if file.is_file())  # a restart file's
        with suppress(InputError):  # the run says what is wrong
            names.update(file.name for file in (*companions(path), *summary_files(path)))
    return sorted(names)


def schedules_of(store: Location) -> dict[str, Any]:
    scenarios = {name: scenario_store(store, name) for name in read_complete_attributes(store).get("scenarios", ())}
    groups = {name: own / "flow/zarr.json" for name, own in (scenarios or {"": store}).items()}
    return {name: group.read_json()["attributes"]["schedule"] for name, group in groups.items() if group.exists()}


@dataclass(frozen=True)
class Snapshot:
    """A study as a history has it, or one that is put together from two of those."""

    path: Path
    keys: dict[str, Any]
    files: dict[str, dict[str, str]]
    day: date

    @classmethod
    def of(cls, kept: Kept, archive: Archive) -> Self:
        keys = tomllib.loads(archive.whole(kept.study, "the study").read_text(encoding="utf-8"))
        return cls(Path(kept.path), keys, kept.files, date.fromisoformat(kept.day))

    def restore(self, archive: Archive, folder: Path) -> StudyFile:
        """Lay the files out as they once lay, under a root in `folder` that the study's full paths lead into."""
        root = Path(os.path.abspath(folder)) / RESTORED_ROOT  # noqa: PTH100
        (study := below(root, self.path)).parent.mkdir(parents=True, exist_ok=True)
        # A file that a key names itself is written after the folder that it may lie in.
        for given, files in sorted(self.files.items(), key=lambda each: each[0] in each[1]):
            for name, digest in files.items():
                if not Path(os.path.normpath(file := resolve(study.parent, name))).is_relative_to(root):
                    raise InputError(f"{archive.history}: the input {given} lies outside any file system.")
                file.parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(archive.whole(digest, name), file)
        study.write_text(tomlkit.dumps(self.keys), encoding="utf-8")
        return replace(load_study(study), today=self.day)
