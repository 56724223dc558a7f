"""When the flow runs of an earlier night are taken over."""

import numpy as np
import pytest

from geodask.forecast.keys import ForecastKeys
from geodask.forecast.planning import schedule_of
from geodask.forecast.staleness import still_stands
from geodask.io.production.history import History, first_days
from tests.forecast.forecasting import flooded

pytestmark = pytest.mark.filterwarnings("ignore::geodask.errors.GeodaskWarning")
# Q and G are not in the plan, so they keep their latest rates.
RATES = {"G": ("gas_injection", 20_000), "I": ("water_injection", 330), "P": ("oil", 300), "Q": ("oil", 200)}


def history_of(months, well="P", part=slice(0), factor=1.0, has_water=True):
    edges = first_days(50 * 12 + np.arange(months + 1)).astype(float)
    quantities = ["oil", "water_injection", "gas_injection"] + ["water"] * has_water
    volumes = {quantity: np.zeros((len(RATES), months)) for quantity in quantities}
    for row, (name, (quantity, rate)) in enumerate(RATES.items()):
        volumes[quantity][row] = rate * np.diff(edges)
        volumes[quantity][row, part] *= factor if name == well else 1
    return History(edges, list(RATES), np.full(len(RATES), edges[0]), volumes, np.full((len(RATES), months), np.nan))


LAST_THREE, FIRST_YEARS = slice(-3, None), slice(36)
CASES = {
    "it has only grown": (history_of(60), history_of(66), True),
    "it has grown, and has no water": (history_of(60, has_water=False), history_of(61, has_water=False), False),
    "it is as it was, and has no water": (history_of(60, has_water=False), history_of(60, has_water=False), True),
    "a small correction": (history_of(60), history_of(60, "P", FIRST_YEARS, 1.04), True),
    "a planned well's rows came late": (history_of(60, "P", slice(-1, None), 0), history_of(60), True),
    "another well's rows came late": (history_of(60, "Q", LAST_THREE, 0), history_of(60), False),
    "one such row came late": (history_of(60, "Q", slice(-1, None), 0), history_of(60), False),
    "it flows again after a stop": (
        history_of(60, "Q", LAST_THREE, 0),
        history_of(63, "Q", slice(57, 60), 0),
        False,
    ),
    "it has stopped since": (history_of(60), history_of(63, "Q", LAST_THREE, 0), False),
    "gas is corrected": (history_of(60, "G", FIRST_YEARS, 0.8), history_of(60), False),
    "water is corrected": (history_of(60, "I", FIRST_YEARS, 0.9), history_of(60), False),
}


@pytest.mark.parametrize("planned_rate", [300, 50_000], ids=["at its rate", "far below its planned rate"])
@pytest.mark.parametrize(("before", "after", "stands"), CASES.values(), ids=CASES)
def test_runs_stand_only_while_the_history_leads_to_the_same_schedule(before, after, stands, planned_rate):
    study = flooded(forecast={"until": "2030-12-31", "wells": {"P": {"rate": planned_rate}}})
    keys = ForecastKeys.model_validate({key: study[key] for key in ("flow", "forecast")})
    assert still_stands(schedule_of(keys, before), schedule_of(keys, after), after) == stands
