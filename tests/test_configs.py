import tomllib

import numpy as np
import pytest
from geodask.configs import synthetic

from geodask import configs
from geodask.errors import InputError
from geodask.io.tables.reading import load_table


def load(name):
    path = configs.demos()[name]
    study = tomllib.loads(path.read_text(encoding="utf-8"))
    return study, load_table(path.parent / study["data"]["path"])


def test_the_default_comes_first_and_says_that_it_is_synthetic():
    assert next(iter(configs.demos())) == configs.DEFAULT
    assert configs.describe(configs.DEFAULT).startswith("A synthetic")
    with pytest.raises(InputError, match="Did you mean 'west-virginia'"):
        configs.describe("west_virginia")


@pytest.mark.parametrize(
    "name", [name for name in configs.demos() if name not in ("north-sea", "prospect", *configs.OF_THE_FIELD)]
)
def test_every_well_is_on_the_grid_and_has_its_values(name):
    study, table = load(name)
    grid = study["grid"]
    coords = np.column_stack([table.numbers(study["data"][axis]) for axis in "xy"])
    cells = np.rint((coords - grid["origin"]) / grid["spacing"])
    assert ((cells >= 0) & (cells < grid["shape"])).all()
    for variable in study["variables"].values():
        assert (table.numbers(variable["column"]) > 0).all()


def test_the_committed_wells_are_what_the_generator_writes():
    assert synthetic.WELLS_FILE.read_text(encoding="utf-8") == synthetic.wells_table()


def test_the_true_volume_is_that_of_the_study_s_grid_and_fluids():
    study, _ = load("synthetic")
    thickness, porosity = synthetic.true_fields()
    assert list(thickness.shape[::-1]) == study["grid"]["shape"]
    reserves = study["reserves"]
    pores = np.prod(study["grid"]["spacing"]) * np.vdot(thickness, porosity) / 100
    oil = pores * (1 - reserves["water_saturation"]["mode"]) / reserves["formation_volume_factor"]
    assert configs.true_totals("synthetic") == {"in_place": pytest.approx(oil)}
    assert configs.true_totals("shkapovskii") == {}


def test_west_virginia_is_transcribed_right():
    _, table = load("west-virginia")
    assert len(table.frame) == 115
    assert table.numbers("ln_ip").mean() == pytest.approx(5.687, abs=5e-4)
    assert np.exp(table.numbers("ln_ip")) == pytest.approx(table.numbers("ip"), abs=1e-3)


def test_shkapovskii_is_transcribed_right():
    _, table = load("shkapovskii")
    assert list(table.numbers("well")) == list(range(1, 73))
    assert np.median(table.numbers("permeability")) == 299.5


def test_the_north_sea_is_transcribed_right():
    table = load_table(configs.demos()["north-sea"].parent / "data/north_sea.csv")
    assert len(table.frame) == 19
    assert table.numbers("reserves").sum() == 13_400
    assert table.frame["field"][table.numbers("longitude") < 0].tolist() == ["Claymore"]
