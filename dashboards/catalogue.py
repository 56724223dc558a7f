"""The stores that a dashboard may show: those under its path, and no other."""

from pathlib import Path

from geodask.store.history import History
from geodask.store.kept import FOLDER
from geodask.store.location import Location
from geodask.store.metadata import is_store

_DEPTH = 3


def find_stores(root: Location) -> dict[str, Location]:
    """List the stores by their paths from the root, in falling order, which puts the newest dated run first."""
    if is_store(root) or root.name.endswith(".zarr"):
        return {root.name: root}
    found, folders = {}, [""]
    for _ in range(_DEPTH):
        names = [f"{folder}{name}" for folder in folders for name in (root / folder).children() if name[0] != "."]
        folders = []
        for name in names:
            place = root / name
            if root.is_local and (Path(place.address).is_symlink() or not Path(place.address).is_dir()):
                continue
            if is_store(place) or name.endswith(".zarr"):  # a damaged one is listed too, to say so
                found[name] = place
            elif not (place / "zarr.json").exists() and not _is_an_archive(place):
                folders.append(f"{name}/")
    return dict(sorted(found.items(), reverse=True))


def _is_an_archive(place: Location) -> bool:
    """A history's kept inputs are thousands of files, and no store."""
    return place.name == FOLDER and place.is_local and History(Path(place.address).parent).record.exists()
