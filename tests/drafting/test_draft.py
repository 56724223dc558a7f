"""A draft reads back as what was put into it, whatever its names hold."""

import math
import re
import tomllib
from pathlib import Path

import pytest
from support import wells, write_csv

from geodask.drafting.draft import Commented, Draft, Example
from geodask.drafting.sources import draft_study
from geodask.study.file import load_study


@pytest.mark.parametrize("name", ["plain", "15/9-F-1 A", "a.b", 'say "x"', "C:\\data", "Ødegård", "a\nb", "\x7f", "#"])
def test_any_name_comes_back_as_a_key_and_as_a_value_and_breaks_no_comment(name):
    keys = {"column": name, "prior": {name: [0.1 + 0.2, math.inf, 1e21]}}
    study = {"variables": {name: keys | {"unit": Example(name, "or another"), "mean": None}}, "seed": 1}
    draft = Draft(Path(name), Path(), study, guessed=[name], lost=[name])
    keys["prior"][name][0] = 0.3
    assert tomllib.loads(draft.text) == {"seed": 1, "variables": {name: keys}}


def test_comments_stand_beside_their_keys_and_only_remarks_that_there_are_get_a_title():
    grid = {"spacing": Commented([50.0, 50.0], "a guess"), "mask": Example("a.pol")}
    draft = Draft(Path("dome"), Path(), {"wells": {}, "grid": grid}, wanted=["the contact"])
    assert draft.remarks == ["Only you can give:", "  the contact"]
    assert draft.text.endswith('#   the contact\n\n[grid]\nspacing = [50, 50] # a guess\n# mask = "a.pol"\n')


def test_the_example_of_reserves_is_a_valid_section_without_its_signs(tmp_path):
    text = draft_study(write_csv(tmp_path / "wells.csv", **wells()), tmp_path).text
    assert "reserves" not in tomllib.loads(text)
    above, example = text.split("# [reserves]")
    (tmp_path / "study.toml").write_text(above + "[reserves]" + re.sub("(?m)^# ", "", example), encoding="utf-8")
    assert load_study(tmp_path / "study.toml").study.reserves.thickness == "thickness"
