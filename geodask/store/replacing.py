"""Putting a complete store in the place of another, so that a crash at any moment loses neither."""

import re
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from geodask.errors import InputError, abbreviate
from geodask.io.files import sync_path
from geodask.store.location import Location
from geodask.store.metadata import is_store, read_attributes, write_attributes

_DELETED_AT_ONCE = 6
_ZARR_KEY = re.compile(r"(^|/)(zarr\.json|c(/\d+)+)(\.[0-9a-f]+\.partial)?$")


def is_vacant(place: Location) -> bool:
    """Nothing is there but, perhaps, an empty folder or the half of a first write."""
    if not place.exists():
        return True
    return bool(place.files.isdir(place.address)) and all(name.endswith(".partial") for name in place.children())


def _is_zarr_node(place: Location) -> bool:
    """A run that was killed may have left a node's folder, and even its arrays, without the node's own metadata."""
    if not place.files.isdir(place.address):
        return False
    return (place / "zarr.json").exists() or all(map(_ZARR_KEY.search, place.keys()))


def refuse_foreign_files(store: Location) -> None:
    names = [name for name in store.children() if name not in ("zarr.json", "scratch") and name[0] != "."]
    known = {path.partition("/")[0] for path in read_attributes(store).get("contents", ())}
    foreign = [name for name in names if name not in known and not name.endswith(".partial")]
    if foreign := [name for name in foreign if not _is_zarr_node(store / name)]:
        raise InputError(f"{store} also holds {abbreviate(foreign)}, which geodask did not write. Move that out first.")


def _delete(store: Location) -> None:
    """A store has thousands of folders, and deleting each waits for the disk."""
    folders = [x for x in Path(store.address).glob("*/*/*") if x.is_dir() and x.resolve() == x]  # not through a link
    with ThreadPoolExecutor(_DELETED_AT_ONCE) as pool:
        list(pool.map(shutil.rmtree, folders))
    store.remove()


def replace_store(store: Location, new: Location) -> None:
    if store.is_local:
        new.sync()  # or a power cut could leave the old one deleted and the new one hollow
        Path(store.address).rename(store.sibling("old").address)
        Path(new.address).rename(store.address)
        sync_path(Path(store.address).parent)
        _delete(store.sibling("old"))
        return
    # An object store cannot rename. The root goes last, and `new` stays whole until then.
    attributes, keys = read_attributes(new), set(new.keys()) - {"zarr.json"}
    write_attributes(store, attributes | {"status": "running", "is_being_replaced": True})
    for key in set(store.keys()) - keys - {"zarr.json"}:
        store.files.rm_file((store / key).address)
    for key in keys:
        store.files.cp_file((new / key).address, (store / key).address)
    write_attributes(store, attributes)
    new.remove()


def finish_replacement(store: Location) -> None:
    """Finish what a crash in `replace_store` left half done."""
    old, new = store.sibling("old"), store.sibling("new")
    if store.is_local and old.exists():
        if not store.exists():
            Path((new if new.exists() else old).address).rename(store.address)
        old.remove()
    elif is_store(store) and read_attributes(store).get("is_being_replaced"):
        replace_store(store, new)
