"""The names that a study gives, which become folders and arrays beside the store's coordinates."""

import re

from geodask.errors import InputError

_RESERVED_NAMES = {"x", "y", "z", "realization", "zarr.json"}
_UNSAFE_NAME = re.compile(r"[/\\\x00-\x1f\x7f]|^__|^[.\s]|\s$|^$")
_LONGEST_NAME = 120


def check_names(names: list[str], key: str) -> None:
    for name in names:
        if _UNSAFE_NAME.search(name) or name in _RESERVED_NAMES or len(name.encode()) > _LONGEST_NAME:
            raise InputError(
                f"{key}: {name!r} cannot be a name. Choose a short name without slashes that starts "
                f"with a letter and is none of {', '.join(sorted(_RESERVED_NAMES))}; column can hold any name."
            )
        if sum(other.casefold() == name.casefold() for other in names) > 1:
            raise InputError(f"{key}: {name!r} differs from another name only in case. Rename it.")
