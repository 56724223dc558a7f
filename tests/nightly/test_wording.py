"""The units and words in which a night tells what changed."""

import re

import producing
import pytest
from support import geodask

from geodask.store.differences import describe_move

BARRELS = 0.158987294928e6  # m³ in an MMSTB


def tank(folder, bo, **changes):
    """It holds 720,000 m³ of oil at the reservoir's conditions."""
    producing.write_history(folder, rate=30)
    reserves = {"contact": 2010, "porosity": 0.2, "formation_volume_factor": bo}
    return producing.study(folder, reserves=reserves, **changes)


def numbers(text, pattern):
    return [float(number.replace(",", "")) for number in re.search(pattern, text, re.MULTILINE).groups()]


@pytest.mark.slow
def test_a_night_is_told_in_the_units_that_were_asked_for(tmp_path, webhook):
    options = "--history", tmp_path / "history", "--units", "field"
    alerting = {"assessment": {"alert_percent": 5, "webhook": webhook.url}}
    geodask("assess", tank(tmp_path, 1.2, production={"until": "2022-12-31"}), *options)
    done = geodask("assess", tank(tmp_path, 1.5, **alerting), *options, expect=3)
    said, alert = done.stdout.partition("Since the last run")[2], webhook.taken[0]["text"]
    both = pytest.approx([600_000 / BARRELS, 480_000 / BARRELS], rel=1e-3)
    assert numbers(said, r"^Oil in place +MMSTB +P50 +(\S+) +(\S+)") == both
    assert numbers(alert, r"Oil in place P50 moved from (\S+) to (\S+) MMSTB") == both
    assert f"{-120_000 / BARRELS:.4f}" in re.search("^fluids .*", said, re.MULTILINE)[0].split()
    assert "m3" not in said + alert and "production.until: 2022-12-31 → left out" in said

    stores = sorted((tmp_path / "history").glob("2*.zarr"))
    assert (
        numbers(geodask("compare", *stores, "--units", "field").stdout, r"^Oil in place +MMSTB +P50 +(\S+) +(\S+)")
        == both
    )
    assert numbers(geodask("compare", *stores).stdout, r"^Oil in place +m3 +P50 +(\S+) +(\S+)") == [600_000, 480_000]


@pytest.mark.slow
def test_a_company_s_fields_and_sums_share_their_unit(tmp_path):
    (folder := tmp_path / "studies").mkdir()
    tank(folder, 1.2)
    for options, unit, volume in (((), "m3", 600_000), (("--units", "field"), "MMSTB", 600_000 / BARRELS)):
        said = geodask("assess", folder, "--history", tmp_path / "history", *options).stdout
        assert numbers(said, rf"^Oil in place, all fields.* P10 (\S+) {unit}$") == pytest.approx([volume], rel=1e-3)
        assert f", {unit} " in said


@pytest.mark.parametrize(
    ("before", "after", "text"),
    [(None, 0, "left out → 0"), (True, False, "true → false"), (["a", None], "b", '["a", null] → b')],
)
def test_a_setting_is_not_spelled_as_in_python(before, after, text):
    assert describe_move(before, after) == text
