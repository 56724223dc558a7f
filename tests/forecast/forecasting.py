"""Small synthetic studies with a forecast."""

import numpy as np
import pandas as pd
from support import merged, write_toml

import geodask

WEST, EAST = ([[x, 0], [x + 300, 0], [x + 300, 600], [x, 600]] for x in (0, 300))
COREY = {"residual_oil": 0.2, "water_end_point": 0.6, "water_exponent": 2, "oil_exponent": 2}


def uniform(low, high):
    return {"distribution": "uniform", "min": low, "max": high}


def well(kind, x, y, rate, bhp, start="2020-01-01"):
    return {"kind": kind, "x": x, "y": y, "rate": rate, "bhp": bhp, "start": start}


def box(**changes):
    """A flat square of 6 × 6 cells, which holds 960,000 m³ of oil."""
    study = {
        "seed": 3,
        "realizations": 1,
        "grid": {"shape": [6, 6], "origin": [50, 50], "spacing": [100, 100]},
        "reserves": {
            "levels": "depth",
            "top": 2000,
            "thickness": 20,
            "porosity": 0.2,
            "water_saturation": 0.2,
            "formation_volume_factor": 1.2,
        },
    }
    return merged(study, changes)


def flooded(**changes):
    """The box, with an injector and a producer in opposite corners."""
    wells = {"P": well("producer", 550, 550, 300, 100), "I": well("injector", 50, 50, 330, 300)}
    flow = {"permeability": 300, "oil_viscosity": 2, "pressure": {"bar": 200, "depth": 2010}}
    flow |= {"vertical_permeability_ratio": 0.1, "relative_permeability": COREY}
    return merged(box(flow=flow, forecast={"until": "2025-12-31", "wells": wells}), changes)


def run(folder, study, name="a", **options):
    path = write_toml(folder / f"{name}.toml", study)
    geodask.run(path, out=str(folder / f"{name}.zarr"), **options)
    return geodask.open(folder / f"{name}.zarr")


def totals(tree, *names):
    found = [tree["totals"][name].values for name in names]
    return found if len(found) > 1 else found[0]


def hyperbola(months, rate=400.0, decline=0.3, b=0.4, plateau=0):
    """Give Arps's cumulative at the ends of so many months, from January 2010 on."""
    ends = pd.date_range("2010-01-01", periods=months + 1, freq="MS")
    days = (ends - ends[0]).days.to_numpy(float)
    level = np.minimum(days, days[min(plateau, months)])
    years = (days - level) / 365.25
    return ends[:-1], rate * level + 365.25 * rate / (decline * (1 - b)) * (
        1 - (1 + b * decline * years) ** (1 - 1 / b)
    )


def write_history(path, months=60, noise=0.03, seed=0, **shape):
    dates, cumulative = hyperbola(months, **shape)
    oil = np.diff(cumulative) * np.random.default_rng(seed).lognormal(0, noise, months)
    pd.DataFrame({"date": dates, "oil_m3": oil, "gas_m3": 100 * oil, "water_m3": oil.max() - oil}).to_csv(
        path, index=False
    )
    return oil.sum()


def producing(folder, **changes):
    """Its decline ends at some 300,000 m³. Each metre of thickness holds 48,000."""
    write_history(folder / "history.csv", 96, rate=150.0)
    return box(realizations=256, production={"path": "history.csv"}, forecast={"economic_limit": 5}, **changes)


def assert_consistent(tree):
    ultimate, produced, remaining = totals(tree, "recoverable", "produced", "remaining")
    np.testing.assert_allclose(ultimate, produced + remaining, rtol=1e-12)
    np.testing.assert_allclose(tree["forecast"]["oil"][:, -1], ultimate, rtol=1e-9)
    np.testing.assert_allclose(tree["forecast"]["gas"][:, -1], totals(tree, "recoverable_gas"), rtol=1e-9)
    assert remaining.min() >= 0
    assert all(np.diff(tree["forecast"][fluid]).min() >= 0 for fluid in ("oil", "gas", "water"))
    if "in_place" in tree["totals"]:
        assert np.all(ultimate <= totals(tree, "in_place"))
        np.testing.assert_allclose(tree["volumes"]["in_place"].sum("part"), totals(tree, "in_place"), rtol=1e-9)
    if "volumes" in tree.children and "recoverable" in tree["volumes"]:
        np.testing.assert_allclose(tree["volumes"]["recoverable"].sum("part"), ultimate, rtol=1e-9)
        assert np.all(tree["volumes"]["recoverable"] <= tree["volumes"]["in_place"])
    if "remaining_by_well" in tree["forecast"]:
        np.testing.assert_allclose(tree["forecast"]["remaining_by_well"].sum("well"), remaining, rtol=1e-6)
