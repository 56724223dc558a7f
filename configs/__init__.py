"""The studies that ship with geodask, for ``geodask demo``."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from geodask.errors import InputError, suggest
from geodask.io.files import new_file

DEFAULT = "synthetic"
OF_THE_FIELD = ("field", "producing", "flow")


def demos() -> dict[str, Path]:
    """The study file of each demo by name, the default first."""
    paths = Path(__file__).parent.glob("*.toml")
    return {path.stem: path for path in sorted(paths, key=lambda path: (path.stem != DEFAULT, path.stem))}


def describe(name: str) -> str:
    """One line about a demo: the comment that opens its study file."""
    studies = demos()
    if name not in studies:
        raise InputError(f"There is no demo {name!r}. {suggest(name, studies)}")
    return studies[name].read_text(encoding="utf-8").splitlines()[0].removeprefix("#").strip()


@contextmanager
def study_of(name: str) -> Iterator[Path]:
    """Give a demo's study. The field's files are made for as long as they are needed."""
    if name not in OF_THE_FIELD:
        yield demos()[name]
        return
    from .field_files import write_field
    from .synthetic_field import SyntheticField

    with TemporaryDirectory() as folder:
        write_field(SyntheticField(), Path(folder), has_permeability=name == "flow")
        if name != "field":
            shutil.copy(Path(__file__).parent / "data/production.csv", folder)
        yield Path(shutil.copy(demos()[name], folder))


def write_files(name: str, folder: Path, *, overwrite: bool) -> Path:
    """Give the study's path."""
    if name not in OF_THE_FIELD:
        raise InputError(f"--files goes with the demos {', '.join(OF_THE_FIELD)}. Name one of those, or remove it.")
    with study_of(name) as study:
        targets = {file: folder / file.relative_to(study.parent) for file in study.parent.rglob("*") if file.is_file()}
        if not overwrite and (taken := [target for target in targets.values() if target.exists()]):
            raise InputError(f"{taken[0]} exists. Choose another folder, or replace the files with --overwrite.")
        for file, target in targets.items():
            with new_file(target, overwrite=overwrite) as unfinished:
                shutil.copyfile(file, unfinished)
    return targets[study]


def true_totals(name: str) -> dict[str, float]:
    """What a demo's totals really are, in the store's units. Only a synthetic reservoir has any."""
    if name == "field":
        from .synthetic_field import SyntheticField

        return {"in_place": SyntheticField().volumes().in_place}
    if name != "synthetic":
        return {}
    from .synthetic import true_in_place

    return {"in_place": true_in_place()}
