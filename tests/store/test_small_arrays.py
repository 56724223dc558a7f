import numpy as np
import pytest
import xarray as xr
import zarr

from geodask.store.location import Location
from geodask.store.small_arrays import read_small
from geodask.store.writing import Group, write_group

ARRAYS = [
    np.array([[1.5, np.nan, -np.inf], [2, 3, 4]]).T,
    np.arange(6, dtype=np.float32)[::2],
    np.array([-3, 7], dtype=np.int8),
    np.array([2**40]),
    np.array([True, False]),
    np.array(["Å-1 井", "", "a\nb"]),
    np.array(["sand", "shale"], dtype=object),
]


@pytest.mark.parametrize("values", ARRAYS, ids=lambda values: str(values.dtype))
def test_zarr_reads_what_is_written_without_it_and_the_reverse(tmp_path, values):
    dims = ("a", "b")[: values.ndim]
    write_group(Location.of(tmp_path), "group", Group().add("ours", dims, values, units="m"))
    read = xr.open_zarr(tmp_path / "group", consolidated=False)["ours"]
    assert (read.dims, read.attrs) == (dims, {"units": "m"})
    np.testing.assert_equal(read.values.tolist(), values.tolist())

    layout = {"chunks": values.shape, "compressors": zarr.codecs.Crc32cCodec(), "dimension_names": dims}
    kind = str if values.dtype.kind in "UO" else values.dtype
    zarr.create_array(tmp_path / "theirs", shape=values.shape, dtype=kind, **layout)[...] = values
    if values.dtype.itemsize > 1:  # for single bytes Zarr names no byte order, and is left to read them itself
        np.testing.assert_equal(read_small(Location.of(tmp_path / "theirs"))[1].tolist(), values.tolist())
