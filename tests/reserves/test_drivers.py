import numpy as np
import pytest
from fields import blocks
from reserves.shapes import brooks_corey, dome_above, run, write_logs

import geodask as gd
from geodask.reserves.drivers import drivers


def first_order(model, count, random):
    """Give Sobol's indices of a function of independent normal numbers, by picking and freezing."""
    first, second = random.normal(size=(2, count, 100_000))
    one, other = model(first), model(second)
    mixed = [model(np.where(np.arange(count)[:, None] == number, second, first)) for number in range(count)]
    return [np.mean((other - other.mean()) * (each - one)) / one.var() for each in mixed]


def chain(deviates):
    """Sw follows both the porosity and the contact, and has an error of its own."""
    structure, contact, sand, pores, water = deviates
    rock = ((50 + 3 * structure + 2.5 * contact) ** 2 * np.array([0.5 - 0.08 * sand, 0.5 + 0.08 * sand])).T[
        :, None, None
    ]
    porosity = np.exp(0.08 * pores)[:, None, None, None] * [0.05, 0.25]
    saturation = np.exp(0.25 * water - 0.1 * contact)[:, None, None, None] * 0.05 / porosity * [0.5, 1.2]
    return [rock, rock * porosity, rock * porosity * (1 - saturation)]


def test_each_source_has_its_sobol_index():
    random = np.random.default_rng(0)
    deviates = random.normal(size=(5, 4000))
    found = drivers(chain(deviates), [["porosity"], ["saturation"]], {"contacts": [[deviates[1]]]}, True, {})
    exact = first_order(lambda x: chain(x)[-1].sum(axis=(1, 2, 3)), 5, random)
    shares = [found[name].share for name in ("structure", "contacts", "facies", "porosity", "saturation")]
    assert shares == pytest.approx(exact, abs=0.03) and min(exact) > 0.08


def test_a_run_without_variables_has_the_indices_of_its_closed_form(tmp_path):
    spreads = {
        "contact": (2050, 3),
        "thickness": (30, 5),
        "porosity": (0.2, 0.02),
        "formation_volume_factor": (1.3, 0.08),
    }
    reserves = {key: {"distribution": "normal", "mean": mean, "std": std} for key, (mean, std) in spreads.items()}
    grid = {"shape": [25, 25], "origin": [-960, -960], "spacing": [80, 80]}
    result = run(tmp_path, reserves=reserves, grid=grid, realizations=800, keep=0)
    found = result.attrs["findings"]["drivers"]["in_place"]

    def oil(deviates):
        contact, thickness, porosity, shrinkage = (
            mean + std * x for (mean, std), x in zip(spreads.values(), deviates, strict=True)
        )
        return dome_above(contact, thickness) * porosity / shrinkage

    shares = [found[name]["share"] for name in ("contacts", "structure", "porosity", "fluids")]
    assert shares == pytest.approx(first_order(oil, 4, np.random.default_rng(1)), abs=0.05)


def test_porosity_gets_no_credit_for_the_facies(tmp_path):
    keys = write_logs(tmp_path, lambda x, depths, *_: brooks_corey(2070 - depths, 0.1, 1, 0.7))
    lines = [line.split(",") for line in (tmp_path / "logs.csv").read_text().splitlines()]
    steady = [[*row[:6], {"sand": "0.24", "silt": "0.06"}.get(row[5], row[6])] for row in lines]
    (tmp_path / "logs.csv").write_text("\n".join(map(",".join, steady)))
    keys |= {"grid": {"shape": [10, 10], "origin": [-900, -900], "spacing": [200, 200]}, "realizations": 48}
    keys |= {"variables": {"facies": {}, "phi": {"within": "facies"}}, "reserves": {"porosity": "phi", "contact": 2070}}
    found = run(tmp_path, as_field=True, **keys).attrs["findings"]["drivers"]["in_place"]
    assert found["facies"]["share"] > 8 * found["porosity"]["share"]  # which only the cells of mixed beds give


@pytest.mark.filterwarnings("ignore::geodask.GeodaskWarning")
def test_the_rock_gets_no_credit_for_cells_that_a_file_fills_with_water(tmp_path):
    """So few realizations do not show clearly that the mean Sw follows the contact."""
    text = "PORO\n270*0.2 /\nSWAT\n162*0.45 108*1 /\n"  # the upper 10 m hold all the oil
    blocks.write_grdecl(tmp_path / "grid.grdecl", blocks.blocks(), text)
    spread = {"distribution": "normal", "mean": 1, "std": 0.12}
    reserves = {"contact": {"distribution": "normal", "mean": 1052, "std": 3}}
    reserves |= {"compartments": None, "compartment_map": None}
    for key, column in (("porosity", "PORO"), ("water_saturation", "SWAT")):
        reserves[key] = {"path": "grid.grdecl", "column": column, "multiplier": spread}
    keys = {"horizons": {"Top": {"std": 3, "range": 100_000}, "Base": {"std": 0}}}  # which only shift the grid
    keys["zones"] = {"Upper": {"top": "Top", "base": "Base", "layers": [1, 5]}, "Lower": None}
    depths, shares = np.arange(1020, 1085.0), []
    rock = [sum(blocks.rock_above(depth, (0, 10), throw) for throw in (0, blocks.THROW)) for depth in depths]
    for seed in range(8):
        study = blocks.study(tmp_path, reserves=reserves, realizations=32, seed=seed, **keys)
        found = gd.run(study, tmp_path / f"{seed}.zarr").attrs["findings"]["drivers"]["in_place"]
        shares.append([found[name]["share"] for name in ("contacts", "structure")])

    def oil(x):
        return np.interp(1052 + 3 * (x[0] - x[1]), depths, rock) * (1 + 0.12 * x[2]) * (1 - 0.45 * (1 + 0.12 * x[3]))

    exact = first_order(oil, 4, np.random.default_rng(1))[:2]
    assert np.mean(shares, axis=0) == pytest.approx(exact, abs=0.035)  # 3.5 standard errors
