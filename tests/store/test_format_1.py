"""What format 1 stored must open, whole, in every later version."""

import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from support import geodask

import geodask as gd

FOLDER = Path(__file__).parent / "format_1"


def test_every_array_opens_as_plain_xarray_reads_it():
    tree = gd.open(FOLDER / "run.zarr")
    for path in tree.attrs["contents"]:
        xr.testing.assert_equal(
            tree[path].to_dataset(), xr.open_zarr(FOLDER / "run.zarr", group=path, consolidated=False)
        )
    fields = tree["realizations/thickness"]
    assert (fields.shape, float(fields[7].sel(x=15, y=25))) == ((20, 3, 4), 12.5)
    np.testing.assert_allclose(tree["totals/in_place"], fields.sum(["x", "y"]) * 100 * 0.2, rtol=1e-6)
    assert "intact" in geodask("verify", FOLDER / "run.zarr").stdout


def test_its_study_still_counts_as_the_same_and_a_later_format_is_refused(tmp_path):
    folder = shutil.copytree(FOLDER, tmp_path / "copy")
    study = folder / "study.toml"
    with pytest.raises(gd.InputError, match="which is now the default"):
        gd.run(study, folder / "run.zarr")
    textbook = '[variables.thickness]\nhistogram_uncertainty = "none"'  # which was then the default
    study.write_text(study.read_text().replace("[variables.thickness]", textbook))
    assert gd.run(folder / "study.toml", folder / "run.zarr").attrs == gd.open(FOLDER / "run.zarr").attrs
    root = folder / "run.zarr/zarr.json"
    root.write_text(root.read_text().replace('"geodask_format": 1', '"geodask_format": 99'))
    with pytest.raises(gd.InputError, match="Upgrade geodask"):
        gd.open(folder / "run.zarr")
