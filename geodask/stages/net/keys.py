"""The key that says what the gaps in a log mean."""

from typing import Literal

from geodask.study.keys import Section, key


class VariableKeys(Section):
    gaps: Literal["unknown", "not_net"] | None = key(
        "For a log of porosity or Sw: what the rock is where it is empty. Left out: `unknown`, but gaps that go with "
        "the rock are refused.",
        None,
    )
