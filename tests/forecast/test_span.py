from datetime import date
from types import SimpleNamespace

import pytest

from geodask.forecast.keys import ForecastKeys
from geodask.forecast.planning import span_of
from geodask.io.production.dates import end_of


@pytest.mark.parametrize(
    ("effective", "last"),
    [(date(2024, 12, 31), 2064), (date(2024, 6, 30), 2064), (date(2025, 1, 31), 2065)],
)
def test_a_forecast_lasts_40_years_rounded_up_to_a_year_s_end(effective, last):
    history = SimpleNamespace(end=end_of(effective))
    assert span_of(ForecastKeys(), history) == (end_of(effective), end_of(date(last, 12, 31)))
