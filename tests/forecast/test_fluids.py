import numpy as np
import pytest

from geodask.errors import InputError
from geodask.flow.correlations import deviation_factor, live_oil
from geodask.flow.fluids import gas_ratio_for, oil_factor, saturated_ratio, with_every_branch
from geodask.io.pvt import read_pvt

LIVE = """PVTO
 {0} {2} 1.1 1.0 /
 {1} {3} 1.4 0.5
     {4} 1.37 0.6 /
/
PVDG
 {2} {5} 0.015
 {4} {6} 0.03 /
DENSITY
 {7} {8} {9} /
"""


def read(tmp_path, text):
    (path := tmp_path / "fluids.inc").write_text(text)
    return read_pvt(path, None, lambda _: None)


def test_field_units_give_the_same_fluids_as_metric_ones(tmp_path):
    metric = [20, 120, 50, 200, 300, 0.025, 0.004, 850, 1020, 0.9]
    factors = np.repeat([0.00561458, 14.5038, 178.108, 0.062428], [2, 3, 2, 3])
    (first,), (second,) = (read(tmp_path, LIVE.format(*own)) for own in (metric, metric * factors))
    for name in ("gas_ratios", "gas", "densities"):
        np.testing.assert_allclose(getattr(first, name), getattr(second, name), rtol=1e-5)
    np.testing.assert_allclose(np.vstack(first.oil), np.vstack(second.oil), rtol=1e-5)
    assert oil_factor(with_every_branch(first), np.array([20.0]), np.array([150.0])) == pytest.approx(1.1 * 1.37 / 1.4)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("ROCK\n 200 5e-5 /", "no PVTO"),
        ("PVDO\n 1 1.2 2\n 200 1.1 /", "line 1"),
        ("PVDO\n 200 1.1 2 100 1.2 2 /", "must rise"),
    ],
)
def test_a_table_that_cannot_be_used_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)


def test_drogons_tables_give_the_gas_ratios_that_its_makers_state(reference):
    first, second = read_pvt(reference / "drogon/drogon.pvt", None, lambda _: None)
    assert gas_ratio_for(first, 1.434, np.nan, 305, has_cap=False) == pytest.approx(140.8, rel=0.01)
    assert saturated_ratio(second, 300.0) == pytest.approx(195.9, rel=0.001)


@pytest.mark.parametrize(
    ("pressure", "temperature", "z"), [(2, 1.5, 0.822), (4, 1.3, 0.66), (10, 2.0, 1.143), (0.01, 2, 1)]
)
def test_the_gas_follows_the_chart_of_standing_and_katz(pressure, temperature, z):
    assert deviation_factor(pressure, temperature) == pytest.approx(z, abs=0.015)


def test_the_oil_is_that_of_standings_own_example():
    """350 scf/STB of a gas of 0.75 in an oil of 30 °API at 200 °F: a bubble point of 1,930 psi, and Bo = 1.22."""
    pvt, ratio = live_oil(30, 0.75, 93.33, 250), 350 / 5.6146
    assert saturated_ratio(pvt, 1930 / 14.504) == pytest.approx(ratio, rel=0.03)
    assert oil_factor(pvt, np.array([ratio]), np.array([1930 / 14.504])) == pytest.approx(1.22, abs=0.01)
