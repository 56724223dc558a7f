"""Every term, mask, tiling, transform and kind of uncertainty in pairs: two spellings of one model give one answer.

Each feature has two spellings, which must not matter. For each pair of features, a study with both in their first
spelling is held to the same study with both in their second.
"""

import itertools
from typing import NamedTuple

import numpy as np
import pytest
from support import merged, write_csv, write_toml

import geodask as gd
from geodask.engine.run import run_study
from geodask.engine.runner import Runner
from geodask.engine.scheduling import InPlace
from geodask.pipeline import prepare_study
from geodask.store.location import Location
from geodask.store.metadata import read_attributes
from geodask.store.reading import open_root

pytestmark = pytest.mark.slow

NX, NY, NZ, WELLS = 14, 12, 3, 22
REALIZATIONS = 96
MODEL = {"nugget": 0.1, "structures": [{"model": "spherical", "sill": 0.9, "range": [50, 50, 3]}]}


def scaled(sill):
    return {"nugget": 0.1 * sill, "structures": [MODEL["structures"][0] | {"sill": 0.9 * sill}]}


def porosity(**keys):
    return {"variables": {"porosity": keys}}


class Feature(NamedTuple):
    first: dict
    second: dict
    is_exact: bool = True  # the two draw the same noise
    kind: str = ""  # features of one kind exclude each other


SEISMIC, WIDE = {"path": "seismic.csv", "column": "value"}, {"shape": [NX + 6, NY + 4, NZ]}
PARENT = {"variogram": MODEL}
FEATURES = {
    "trend": Feature({}, {}),  # its spellings depend on the transform
    "secondary": Feature({}, {}),
    "parent": Feature({"variables": {"vsh": PARENT}}, {"variables": {"vsh": PARENT | {"column": "clean"}}}, False),
    "within": Feature(
        {"variables": {"facies": {"method": "sis", "variogram": MODEL}, "porosity": {"within": "facies"}}},
        {
            "variables": {
                "facies": {"method": "sis", "variogram": MODEL, "column": "code"},
                "porosity": {"within": "facies"},
            }
        },
        False,
    ),
    "mask": Feature({}, {"grid": WIDE | {"mask": [[0, 0], [10 * NX, 0], [10 * NX, 10 * NY], [0, 10 * NY]]}}, False),
    "tiles": Feature({}, {"grid": {"tile": [7, 12, NZ]}}, False),
    "keep": Feature({}, {"keep": 0}),
    "blocking": Feature({}, {"data": {"path": "readings.csv"}}),
    "log": Feature(*[porosity(transform="log", variogram=scaled(0.12))] * 2, kind="transform"),
    "none": Feature(*[porosity(transform="none", variogram=scaled(30))] * 2, kind="transform"),
    "spatial_bootstrap": Feature(*[porosity(histogram_uncertainty="spatial_bootstrap")] * 2, kind="histogram"),
    "cfd": Feature(*[porosity(histogram_uncertainty="cfd")] * 2, kind="histogram"),
    "posterior": Feature(*[porosity(histogram_uncertainty="posterior")] * 2, kind="histogram"),
    "variogram_uncertainty": Feature(*[porosity(variogram_uncertainty=2)] * 2),
}
PAIRS = [
    pair
    for pair in itertools.combinations(FEATURES, 2)
    if not (FEATURES[pair[0]].kind and FEATURES[pair[0]].kind == FEATURES[pair[1]].kind)
]


@pytest.fixture(scope="module")
def field(tmp_path_factory):
    """A synthetic, skewed porosity that follows seismic, shale and facies, with 22 wells through its three layers."""
    folder, random = tmp_path_factory.mktemp("field"), np.random.default_rng(4)
    grid, model = gd.Grid((NX, NY, NZ), (5, 5, 0.5), (10, 10, 1)), gd.Variogram(0.1, [gd.Spherical(0.9, (50, 50, 3))])
    seismic, shale, sand, rest = gd.simulate(grid, model, realizations=4, seed=8, method="lu").values.astype(float)
    truth = 14 * np.exp(0.2 * seismic - 0.15 * shale + 0.2 * rest + 0.25 * (sand > 0) - 0.12)
    cells = grid.box.cells()[np.isin(np.arange(grid.size) % (NX * NY), random.choice(NX * NY, WELLS, replace=False))]
    x, y, z = (cells * grid.spacing + grid.origin).T
    at = tuple(cells.T[::-1])
    logs = {"porosity": truth[at], "vsh": 30 + 8 * shale[at], "facies": 1 * (sand[at] > 0)}
    logs |= {"clean": 100 - logs["vsh"], "code": 7 - 4 * logs["facies"]}
    write_csv(folder / "cells.csv", x=x, y=y, z=z, **logs)
    # Three readings in each cell, which average to its value.
    readings = {name: np.repeat(values, 3) for name, values in ({"x": x, "y": y, "z": z} | logs).items()}
    readings["z"] = readings["z"] + np.tile([-0.25, 0, 0.25], len(z))
    readings["porosity"] = readings["porosity"] * np.tile([0.5, 1.25, 1.25], len(z))
    write_csv(folder / "readings.csv", **readings)

    wide = gd.Grid(WIDE["shape"], grid.origin, grid.spacing)
    places = dict(zip("xyz", (wide.box.cells() * wide.spacing + wide.origin).T, strict=True))
    padded = np.pad(seismic, ((0, 0), (0, 4), (0, 6)), constant_values=50).ravel()  # far brighter outside the mask
    write_csv(folder / "seismic.csv", **places, value=padded)
    write_csv(folder / "other.csv", **places, value=random.normal(size=wide.size), amplitude=np.exp(padded / 10))
    write_csv(
        folder / "trend.csv", **places, flat=np.full(wide.size, 15.0), log=np.full(wide.size, 2.65), tilted=places["x"]
    )
    return folder, truth


def spell(names, second):
    study = {
        "seed": 3,
        "realizations": REALIZATIONS,
        "data": {"path": "cells.csv", "z": "z"},
        "grid": {"shape": [NX, NY, NZ], "origin": [5, 5, 0.5], "spacing": [10, 10, 1]},
        "variables": {"porosity": {"unit": "%", "variogram": MODEL, "histogram_uncertainty": "none"}},
        "reserves": {"porosity": "porosity"},
    }
    for name in names:
        study = merged(study, FEATURES[name][second])
    keys, partners = study["variables"]["porosity"], []
    if "trend" in names and "transform" in keys:  # a number, and a file of that number
        column, level = ("log", 2.65) if keys["transform"] == "log" else ("flat", 15.0)
        keys = keys | {"mean": {"path": "trend.csv", "column": column} if second else level}
    elif "trend" in names:  # under normal scores, a trend is one more secondary grid
        tilted = {"path": "trend.csv", "column": "tilted"}
        keys, partners = (keys | {"mean": tilted}, []) if second else (keys, [tilted])
    elif keys.get("transform") == "none":
        keys = keys | {"mean": 15.0}
    if "secondary" in names:  # only its ranks count
        partners.insert(0, {"path": "other.csv", "column": "amplitude"} if second else SEISMIC)
    if "parent" in names:
        partners.insert(0, "vsh")
    study["variables"]["porosity"] = keys | ({"correlate_with": partners} if partners else {})
    return study


def run(folder, study, name):
    prepared = prepare_study(write_toml(folder / f"{name}.toml", study))
    store = Location.of(folder / f"{name}.zarr")
    store.remove()
    run_study(prepared.plan, store, Runner(InPlace()))
    attributes = read_attributes(store)
    failed = [c for c in attributes["findings"]["checks"] if c["passed"] is False and c["check"] != "Monte Carlo error"]
    return open_root(store, attributes)["totals/in_place"][:], failed


@pytest.mark.parametrize("names", PAIRS, ids="+".join)
def test_two_spellings_give_one_volume_and_it_is_near_the_truth(field, names):
    folder, truth = field
    first, failed = run(folder, spell(names, False), "first")
    assert failed == []
    assert abs(first.mean() - truth.sum()) < max(3.5 * first.std(), 0.05 * truth.sum())  # a cell is 100 m³, in per cent
    if spell(names, True) == spell(names, False):
        return
    second, failed = run(folder, spell(names, True), "second")
    assert failed == []
    has_other_form = set(names) == {"trend", "posterior"}  # a trend enters by its values, and seismic by its ranks
    if all(FEATURES[name].is_exact for name in names) and not has_other_form:
        np.testing.assert_allclose(second, first, rtol=1e-4)
    else:
        assert abs(second.mean() - first.mean()) < 4 * first.std() * np.sqrt(2 / REALIZATIONS)
        assert abs(np.log(second.std() / first.std())) < 4.5 / np.sqrt(REALIZATIONS)


@pytest.mark.parametrize("kind", ["none", "spatial_bootstrap", "posterior"])
def test_all_the_terms_together(field, kind):
    folder, truth = field
    names = ("trend", "secondary", "parent", "within", "mask", "tiles", "blocking", *([kind] if kind != "none" else []))
    (first, failed), (second, more) = (run(folder, spell(names, way), "all") for way in (False, True))
    assert failed + more == []
    assert abs(first.mean() - truth.sum()) < max(3.5 * first.std(), 0.05 * truth.sum())
    assert abs(second.mean() - first.mean()) < 4 * first.std() * np.sqrt(2 / REALIZATIONS)


@pytest.mark.parametrize("kind", ["none", "cfd", "posterior"])
@pytest.mark.parametrize("partner", ["vsh", SEISMIC], ids=["parent", "secondary"])
def test_a_correlation_of_0_is_none(field, kind, partner):
    plain = merged(spell((), False), {"variables": {"vsh": PARENT, "porosity": {"histogram_uncertainty": kind}}})
    idle = merged(plain, porosity(correlate_with=partner, correlation=0))
    np.testing.assert_array_equal(run(field[0], idle, "idle")[0], run(field[0], plain, "plain")[0])
