import json

import numpy as np
import pytest
from support import geodask, write_toml

import geodask as gd
from geodask.decisions.portfolio import add_fields
from geodask.io.maps.irap import write_irap

pytestmark = pytest.mark.slow


def dome(folder, name, half_width=1500):
    """A paraboloid on a turned lattice, with a corner missing. It spills at the middle of its nearest edges."""
    x, y = np.meshgrid(np.arange(-2000, 2001, 50.0), np.arange(-half_width, half_width + 1, 50.0))
    angle, depths = np.radians(25), np.where(x + y > 3000, np.nan, 2000 + (x**2 + y**2) / 22_500)
    origin = (5e5 + half_width * np.sin(angle), 6e6 - half_width * np.cos(angle))
    write_irap(folder / name, depths, origin, (50, 50), 25)
    return {"path": name}


def rock(column, thickness=30):
    return np.pi * 22_500 * (column**2 - (column - thickness) ** 2) / 2


@pytest.mark.parametrize("grid", [None, {"spacing": 40}, {"spacing": [40, 30]}])
def test_a_prospect_needs_one_map(tmp_path, grid):
    reserves = {"top": dome(tmp_path, "top.gri"), "thickness": 30, "contact": {"fill": 1}, "porosity": 0.2}
    keys = {"realizations": 2, "chance": {"trap": 0.8, "charge": 0.6}, "grid": grid, "reserves": reserves}
    gd.run(write_toml(tmp_path / "study.toml", keys), store := tmp_path / "run.zarr")
    found, slack = json.loads(geodask("show", store, "--json").stdout), 0.04 if grid else 0.005
    assert found["traps"][""]["crest"]["P50"] == pytest.approx(2000, abs=0.2)
    assert found["traps"][""]["spill_point"]["P50"] - 2000 == pytest.approx(100, rel=slack)
    assert found["totals"]["bulk"]["mean"] == pytest.approx(rock(100), rel=slack)
    assert found["chance"]["success"] == pytest.approx(0.48)
    assert found["chance"]["risked_mean"] == pytest.approx(0.48 * found["totals"]["in_place"]["mean"])


def test_scenarios_whose_maps_differ_in_extent_get_a_grid_that_spans_both(tmp_path):
    reserves = {"top": dome(tmp_path, "narrow.gri", 1200), "thickness": 30, "contact": {"fill": 1}, "porosity": 0.2}
    scenarios = {"a": {"weight": 1}, "b": {"weight": 1, "reserves": {"top": dome(tmp_path, "wide.gri")}}}
    keys = {"realizations": 2, "reserves": reserves, "scenarios": scenarios}
    result = gd.run(write_toml(tmp_path / "study.toml", keys), tmp_path / "run.zarr")
    assert result["totals/bulk"].values == pytest.approx([rock(64), rock(100)], rel=0.005)


@pytest.fixture(scope="module")
def prospects(tmp_path_factory):
    """They hold 1,000, 2,000 and 4,000 m³ if they succeed."""
    folder = tmp_path_factory.mktemp("prospects")
    chances = {1: {"trap": 0.8, "charge": 0.4}, 2: {"trap": 0.5, "charge": 0.4}, 4: {}}
    for size, chance in chances.items():
        keys = {"realizations": 2, "grid": {"shape": [1, 1], "origin": [0, 0], "spacing": [100, 100]}, "chance": chance}
        keys["reserves"] = {"porosity": 0.1, "thickness": size}
        gd.run(write_toml(folder / f"p{size}.toml", keys), folder / f"{size}.zarr")
    return [str(folder / f"{size}.zarr") for size in chances]


@pytest.mark.parametrize(("shared", "any_success", "high"), [([], 1 - 0.68 * 0.8, 2000), (["charge"], 0.4 * 0.9, 3000)])
def test_a_portfolio_heeds_the_chances(prospects, shared, any_success, high):
    """Both succeed 6.4 % of the time on their own, and 16 % with one charge."""
    found = add_fields(prospects[:2], shared=shared)
    assert found["any_success"] == pytest.approx(any_success)
    assert found["probabilistic"]["in_place"] == pytest.approx({"P90": 0, "P50": 0, "P10": high, "mean": 720})
    assert found["arithmetic"]["in_place"] == pytest.approx({"P90": 0, "P50": 0, "P10": 3000, "mean": 720})
    assert add_fields(prospects, shared=shared)["probabilistic"]["in_place"]["P90"] == pytest.approx(4000)


def test_a_shared_risk_has_one_chance(prospects):
    assert "risked at 32 %" in geodask("portfolio", *prospects, "--shared", "charge").stdout
    for risk, message in (("trap", "its chance differs"), ("chrage", "Did you mean 'charge'")):
        with pytest.raises(gd.InputError, match=message):
            add_fields(prospects, shared=[risk])
