"""The keys of Gaussian simulation."""

from geodask.study.keys import Section, key


class VariableKeys(Section):
    match_histogram: bool = key("Give each realization exactly the target histogram. It narrows the range.", False)
