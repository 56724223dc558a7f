"""Surfaces in time, the wells that stay in a zone, and a pick that stands alone."""

import numpy as np
import pytest
import xarray as xr
from scipy import integrate, stats

import geodask as gd
from geodask.simulation.truncated import draw_above
from geodask.store.location import Location
from geodask.store.summary import summarize
from tests.fields.faulted import X, Y, lateral, picks, run, study, surface

pytestmark = pytest.mark.slow
RADIUS = np.hypot(X - 1000, Y - 500)
DOME = 2000 + 0.1 * RADIUS  # in ms
PLACES = [(312.5, 212.5), (1012.5, 512.5), (1712.5, 787.5), (612.5, 887.5), (1412.5, 137.5), (112.5, 712.5)]


def in_time(folder, top=None, base=None, times=DOME, **changes):
    below = {"thickness": None, "std": None, "time": surface(folder, "base.gri", times + 40)} | base if base else {}
    horizons = {"Top": {"path": None, "std": None, "time": "top.gri"} | (top or {}), "Base": below}
    return run(folder, times, horizons=horizons, faults=None, **changes)


def depths(result, name="Top"):
    return result[f"horizons/{name}"].to_numpy().astype(float)


@pytest.mark.parametrize("grid", [{}, None], ids=["stated", "default"])
def test_an_error_of_velocity_scales_a_dome(tmp_path, grid):
    velocity = {"distribution": "uniform", "min": 1990, "max": 2010}
    result = in_time(tmp_path, {"velocity": velocity}, reserves={"contact": 2035}, realizations=32, grid=grid)
    scale = result["velocities/v0"].to_numpy()[:, 0] / 2000
    assert np.sort(scale) == pytest.approx(np.linspace(0.995, 1.005, 32), abs=0.01 / 32)
    cone = np.pi / 3 * (2035 - 2000 * scale) ** 3 / (0.1 * scale) ** 2
    assert result["totals/bulk"].to_numpy() == pytest.approx(cone, rel=0.01)


@pytest.mark.parametrize("unit", ["m", "ft"])
def test_a_velocity_that_grows_with_depth_agrees_with_an_integration(tmp_path, unit):
    top = {"velocity": {"v0": 1800, "k": 0.4}, "datum": -50}
    base = {"velocity": {"v0": {"path": surface(tmp_path, "v.gri", 2500 + 0.1 * X)}, "k": 0.2}}
    result, metres = in_time(tmp_path, top, base, grid={"unit": unit}), {"m": 1, "ft": 0.3048}[unit]
    upper = integrate.solve_ivp(lambda _, z: 1800 + 0.4 * z, (0, DOME[3, 7] / 2000), [-50 * metres], rtol=1e-9).y[0, -1]
    lower = integrate.solve_ivp(lambda _, z: 2500 + 0.1 * X[3, 7] + 0.2 * z, (0, 0.02), [upper], rtol=1e-9).y[0, -1]
    assert [depths(result, name)[0, 3, 7] * metres for name in ("Top", "Base")] == pytest.approx(
        [upper, lower], abs=0.01
    )


def test_an_error_of_the_top_s_time_leaves_the_base_nearly_where_it_is(tmp_path):
    top, base = {"velocity": 2000, "time_std": 2, "range": 300}, {"velocity": 3000, "velocity_std": 50, "range": 300}
    result = in_time(tmp_path, top, base)
    upper, lower = depths(result) - DOME, depths(result, "Base") - DOME - 60
    # The base takes (2000 − 3000) / 2000 of the top's error, and 1 m from its own velocity.
    assert [upper.std(), np.mean(upper * lower) / upper.var(), (lower + upper / 2).std()] == pytest.approx(
        [2, -0.5, 1], rel=0.1
    )


@pytest.mark.parametrize("errors", [{}, {"time_std": 1, "velocity_std": 2}, {"velocity_std": 0}], ids=str)
def test_velocities_that_are_left_out_are_fitted_to_the_picks(tmp_path, errors):
    times = [2000 + 0.1 * np.hypot(x - 1000, y - 500) for x, y in PLACES]
    rows = [
        (f"W{n}", name, x, y, 1.2 * t + more)
        for n, ((x, y), t) in enumerate(zip(PLACES, times, strict=True))
        for name, more in (("Top", 0), ("Base", 64))
    ]
    result = in_time(tmp_path, errors, {"velocity_std": 30}, wells=picks(tmp_path, rows), realizations=32)
    assert result["velocities/v0"].mean("realization").to_numpy() == pytest.approx([2400, 3200], rel=0.004)
    assert depths(result)[:, 8, 12] == pytest.approx(rows[0][-1], abs=0.01)
    assert np.abs(depths(result).mean(axis=0) - 1.2 * DOME).mean() < (1 if errors else 3)


def test_a_pick_updates_the_velocity_and_the_time_by_their_variances(tmp_path):
    top = {"velocity": "v", "time_std": 3, "velocity_std": 0, "range": 200}
    keys = {"parameters": {"v": {"distribution": "normal", "mean": 2000, "std": 4}}, "realizations": 256}
    result = in_time(tmp_path, top, times=2000 + 0 * X, wells=picks(tmp_path, [("A", "Top", *PLACES[0], 2005)]), **keys)
    velocity = result["velocities/v0"].to_numpy()[:, 0]
    assert [velocity.mean(), velocity.std()] == pytest.approx([2000 + 5 * 16 / 25, 4 * 3 / 5], abs=0.35)
    assert result["parameters/v"].to_numpy() == pytest.approx(velocity)
    assert depths(result)[:, :, 40:].mean(axis=(1, 2)) == pytest.approx(velocity, abs=1.5)


def test_only_the_pick_that_no_other_agrees_with_is_flagged(tmp_path):
    def flagged(off):
        rows = [(f"W{n}", "Top", x, y, 2000 + x / 500 + off * (n == 3)) for n, (x, y) in enumerate(PLACES)]
        run(
            tmp_path,
            2000 + 0 * X,
            horizons={"Top": {"std": 3, "range": 2000}},
            faults=None,
            wells=picks(tmp_path, rows),
        )
        return summarize(Location.of(tmp_path / "run.zarr"))["horizons"]["Top"]["lone_picks"]

    assert (flagged(2), flagged(15)) == ([], ["W3"])


def test_a_truncated_normal_agrees_with_rejection():
    random, along = np.random.default_rng(0), np.arange(12.0)
    covariance, limits = np.exp(-(((along[:, None] - along) / 4) ** 2)) + 0.003 * np.eye(12), 0.6 * np.sin(along / 2)
    free = random.multivariate_normal(0 * along, covariance, 100_000)
    kept, drawn = (
        free[(free > limits).all(axis=1)],
        np.array([draw_above(covariance, limits, random) for _ in range(1500)]),
    )
    assert (drawn >= limits - 1e-9).all()
    assert min(stats.ks_2samp(kept[:, n], drawn[:, n]).pvalue for n in (0, 3, 11)) > 0.003


def flat_well(folder, depth=2003.0):
    x = np.arange(200, 1800, 2.0)
    points = np.column_stack([x, 500 + 0.1 * (x - 1000), np.minimum(1960 + 0.2 * (x - 200), depth)])
    return points, lateral(folder, points, 1 * (points[:, 2] > 2000))


def along(result, name, points):
    return (
        result[f"horizons/{name}"]
        .astype(float)
        .interp(x=xr.DataArray(points[:, 0]), y=xr.DataArray(points[:, 1]))
        .to_numpy()
    )


def test_a_well_that_stays_in_a_zone_holds_its_top_and_base_in_every_realization(tmp_path):
    points, wells = flat_well(tmp_path)
    keys = {
        "horizons": {"Top": {"std": 5, "range": 1000}, "Base": {"std": 1.5}},
        "zones": {"Sand": {"code": 1}},
        "faults": None,
    }
    result, is_inside = run(tmp_path, 2000 + 0 * X, 8, wells=wells, realizations=32, **keys), points[:, 2] > 2000
    top, base = (along(result, name, points) - points[:, 2] for name in ("Top", "Base"))
    assert max(top[:, is_inside].max(), -base[:, is_inside].min(), -top[:, ~is_inside].min()) < 0.1
    assert 0.8 < top[:, 400:].std(axis=0).mean() < 2.5 < depths(result)[:, 0].std(axis=0).mean()


def test_a_well_that_crosses_a_fault_holds_it_within_a_quarter_of_a_cell(tmp_path):
    x = np.arange(700.25, 1300, 0.5)
    wells = lateral(tmp_path, np.column_stack([x, 510 + 0 * x, 2020 + 0.001 * (x - 700)]), 1 * (x < 1000))
    keys = {"horizons": {"Top": {"std": 3}}, "zones": {"Sand": {"code": 1}}, "faults": {"F": {"position_std": 20}}}
    result = run(tmp_path, 2000 + 40 * (X > 1000), wells=wells, realizations=32, **keys)
    assert np.abs(result["faults/position"]).max() < 25 / 4


def test_a_well_that_leaves_its_zone_far_behind_unpicked_is_refused(tmp_path):
    keys = {"horizons": {"Top": {"std": 2}}, "zones": {"Sand": {"code": 1}}, "faults": None}
    with pytest.raises(gd.InputError, match="H has Top above it"):
        run(tmp_path, 2000 + 0.05 * np.maximum(X - 600, 0), 8, wells=flat_well(tmp_path)[1], **keys)


@pytest.mark.parametrize(
    ("top", "message"),
    [
        ({"time": "top.gri"}, "path and time both give its surface"),
        ({"velocity": 2000}, "this is for a surface in time"),
        ({"path": None, "time": "top.gri"}, "has time_std and velocity_std"),
        ({"path": None, "std": None, "time": "top.gri"}, "no pick on its surface tells it"),
        ({"path": None, "std": None, "time": "top.gri", "velocity": 2.5}, "2.5 is not possible"),
        ({"path": None, "std": None, "time": "top.gri", "velocity": 2000, "unit": "s"}, "lies at about 2.0"),
    ],
)
def test_keys_that_do_not_go_together_are_refused(tmp_path, top, message):
    with pytest.raises(gd.InputError, match=message):
        gd.run(study(tmp_path, DOME, horizons={"Top": top}), tmp_path / "run.zarr")


def test_a_base_in_feet_under_a_top_in_metres_is_refused(tmp_path):
    base = {"thickness": None, "path": surface(tmp_path, "base.gri", (DOME + 40) / 0.3048)}
    with pytest.raises(gd.InputError, match="one seems to be in metres and the other in feet"):
        run(tmp_path, DOME, horizons={"Base": base})
