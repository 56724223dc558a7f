"""Eclipse's binary files: EGRID, binary GRDECL, INIT and restart files."""

from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import resfo

from geodask.errors import InputError
from geodask.numerics.arrays import Array


def read_unformatted(path: Path, is_wanted: Callable[[str], bool] = lambda _: True) -> Iterator[tuple[str, Array]]:
    """Give the arrays of the main grid, without those of local refinements. One that is not wanted is empty."""
    names, is_local, size = set(), False, path.stat().st_size
    try:
        for entry in resfo.lazy_read(path, resfo.Format.UNFORMATTED):
            names.add(name := entry.read_keyword().strip())
            if name == "ENDGRID":
                return
            is_local = name == "LGR" or (is_local and name not in ("ENDLGR", "SEQNUM"))
            if entry.read_length() > size:
                raise ValueError(f"{name} is longer than the file")
            if not is_local:
                is_read = is_wanted(name) and entry.read_length() > 0
                yield name, np.asarray(entry.read_array() if is_read else [])
    except (ValueError, OSError, resfo.errors.ResfoParsingError) as error:
        raise InputError(f"{path} is damaged ({str(error)[:80]}). Export it again.") from None
    if "GRIDHEAD" in names:
        raise InputError(f"{path} is cut short. Export it again.")
