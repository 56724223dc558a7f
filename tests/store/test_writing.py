"""Writing a store's large arrays."""

import numpy as np
import pytest
import zarr

from geodask.store.location import Location
from geodask.store.writing import create_array, open_array


@pytest.mark.parametrize(
    "index", [..., 1, np.s_[..., 4:, 3:6], np.s_[2, 0:4], np.s_[1:3, 4:7, 6:20], np.s_[0, 1:3], np.s_[:, :, ::2]]
)
def test_the_files_are_those_that_zarr_would_write(tmp_path, index):
    values = np.random.default_rng(0).random((3, 7, 8))[index]
    for name in "ab":
        create_array(Location.of(tmp_path / name), "ryx", (3, 7, 8), (1, 4, 3), np.float32, {})
    open_array(Location.of(tmp_path / "a"))[index] = values
    zarr.open_array(tmp_path / "b")[index] = values
    ours, theirs = (
        {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}
        for folder in (tmp_path / "a", tmp_path / "b")
    )
    assert len(ours) > 1
    assert ours == theirs
