"""Finding the chunks and arrays of a store that are lost or corrupt."""

import itertools
from collections.abc import Iterator
from typing import Any, NamedTuple

from geodask.store.location import Location
from geodask.store.reading import GridLayout, has_valid_checksum

LEDGER = "ledger/sums"
_CHUNKS_IN_A_PIECE = 256
Index = tuple[int, ...]


class Damage(NamedTuple):
    node: str  # an array or a group
    chunk: Index | None  # None: its metadata
    problem: str

    @property
    def key(self) -> str:
        return f"{self.node}/zarr.json" if self.chunk is None else f"{self.node}/c/{'/'.join(map(str, self.chunk))}"


def pieces(store: Location, attributes: dict[str, Any]) -> Iterator[tuple[str, list[Index] | None]]:
    """Split a store into pieces to inspect: a node with some of its chunks, or with None for its metadata."""
    layout, contents = GridLayout(attributes), attributes.get("contents", {})
    arrays = [f"{group}/{name}" for group, names in contents.items() for name in names]
    has_ledger = "scenarios" not in attributes and any(not array.startswith("maps/") for array in layout.arrays)
    arrays = list(dict.fromkeys([*arrays, *layout.arrays, *[LEDGER] * has_ledger]))
    groups = {array.rsplit("/", depth)[0] for array in arrays for depth in range(1, array.count("/") + 1)}
    yield from ((node, None) for node in (*sorted(groups), *arrays))
    for array in arrays:
        try:
            metadata = (store / array / "zarr.json").read_json()
            sizes = zip(metadata["shape"], metadata["chunk_grid"]["configuration"]["chunk_shape"], strict=True)
        except (OSError, ValueError, KeyError, TypeError):
            continue
        every = itertools.product(*(range(-(-length // chunk)) for length, chunk in sizes))
        written = (index for index in every if layout.is_written(array, index))
        while some := list(itertools.islice(written, _CHUNKS_IN_A_PIECE)):
            yield array, some


def inspect(store: Location, node: str, chunks: list[Index] | None) -> list[Damage]:
    found = []
    for chunk in [None] if chunks is None else chunks:
        damage = Damage(node, chunk, "corrupt")
        try:
            file = store / damage.key
            if not (_is_metadata(file.read_json()) if chunk is None else has_valid_checksum(file.read())):
                found.append(damage)
        except (FileNotFoundError, NotADirectoryError):
            found.append(damage._replace(problem="missing"))
        except ValueError:
            found.append(damage)
    return found


def _is_metadata(document: Any) -> bool:
    needed = {"group": {"zarr_format"}, "array": {"shape", "chunk_grid", "codecs", "data_type"}}
    return isinstance(document, dict) and needed.get(document.get("node_type", ""), {""}) <= set(document)
