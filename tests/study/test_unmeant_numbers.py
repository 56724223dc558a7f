"""Numbers that cannot be meant, and sizes past a limit, stop a study with their likely cause."""

import numpy as np
import pytest
from support import small_study, write_toml

import geodask as gd
from geodask.inference.rules import likeliest_rule
from geodask.pipeline import prepare_study


def prepared(folder, **reserves):
    reserves = {"thickness": 10, "porosity": 0.2} | reserves
    return prepare_study(small_study(folder, data=None, variables=None, reserves=reserves))


def gas(bg):
    return {"fluid": "gas", "gas_formation_volume_factor": bg}


@pytest.mark.parametrize(
    ("reserves", "message"),
    [
        (gas(0.85), "rb/Mscf, write 0.004772"),
        (gas({"distribution": "uniform", "min": 0.7, "max": 1}), "rb/Mscf, write 0.004772"),
        (gas(2.4), "divide rb/Mscf by 178.1"),
        (gas(0.0012), "rb/scf, write 0.006737"),
        (gas(210), "invert an expansion factor"),
        (gas(0.005) | {"condensate_ratio": 40}, "divide STB/MMscf"),
        ({"solution_gas_ratio": 400}, "scf/STB, write 71.24"),
    ],
)
def test_fluids_in_field_units(tmp_path, reserves, message):
    with pytest.raises(gd.InputError, match=message):
        prepared(tmp_path, **reserves)


@pytest.mark.parametrize(
    "reserves",
    [gas(0.1), gas(0.0025), {"solution_gas_ratio": 75}, {"solution_gas_ratio": 550, "formation_volume_factor": 2.7}],
)
def test_shallow_gas_deep_gas_and_volatile_oil_are_meant(tmp_path, reserves):
    terms = prepared(tmp_path, **reserves).booking.common
    assert {key: terms[key].value for key in reserves if key != "fluid"}.items() <= reserves.items()


def test_a_field_of_too_many_columns_is_refused_with_its_size(tmp_path):
    (tmp_path / "top.xyz").write_text(
        "x y z\n" + "".join(f"{x} {y} 2000\n" for x in (0, 2500, 5000) for y in (0, 2000, 4000))
    )
    study = {
        "grid": {"spacing": [1, 1]},
        "horizons": {"Top": {"path": "top.xyz"}, "Base": {"path": "top.xyz"}},
        "zones": {"Main": {"top": "Top", "base": "Base"}},
    }
    with pytest.raises(gd.InputError, match="5,000 × 4,000 = 20,000,000 columns, and the limit is 5,000,000"):
        prepare_study(write_toml(tmp_path / "study.toml", study))


@pytest.mark.parametrize("count", [13, 32])
def test_many_facies_are_put_in_the_order_in_which_they_touch(count):
    order, contacts = np.random.default_rng(count).permutation(count), 50 * np.eye(count)
    contacts[order[:-1], order[1:]] = 9
    found = [band[0] for band in likeliest_rule(contacts, np.full(count, 1 / count))]
    assert found in (order.tolist(), order[::-1].tolist())


def test_a_key_of_another_kind_of_table_is_not_suggested_for_itself(tmp_path):
    with pytest.raises(gd.InputError, match="no such key\\. Choose from: path, column"):
        prepared(tmp_path, porosity={"path": "map.csv", "std": 0.02})
