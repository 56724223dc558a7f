"""The studies that ship with geodask, for ``geodask demo``."""

from pathlib import Path

from geodask.errors import InputError, suggest

DEFAULT = "synthetic"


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


def true_totals(name: str) -> dict[str, float]:
    """What a demo's totals really are, in the store's units. Only a synthetic reservoir has any."""
    if name != "synthetic":
        return {}
    from .synthetic import true_in_place

    return {"in_place": true_in_place()}
