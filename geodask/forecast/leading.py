"""Whether a field is forecast as one of oil or as one of gas."""

from collections.abc import Sequence

import numpy as np

from geodask.io.production.history import History
from geodask.reserves.terms import Constant, Drawn
from geodask.volumes.booking import Booking

# In m³ of gas to one of liquid: the least that makes any field one of gas, and the most that an oil gives by itself.
_GAS_FIELD, _MOST_FROM_OIL = 5000, 1000

Models = Sequence[tuple[float, Booking]]  # the static model of each scenario, with its weight


def holds_only_gas(booking: Booking) -> bool:
    reserves = booking.reservoir.reserves
    return all(reserves.term_in(own, "fluid") == "gas" for own in reserves.sections[1:] or [reserves])


def is_led_by_gas(history: History | None, models: Models) -> bool:
    """Scenarios may disagree. Those that could give this history then decide, by their weights."""
    if not models:
        return history is not None and history.produced("gas") > _GAS_FIELD * history.produced("oil")
    if all(holds_only_gas(booking) for _, booking in models):
        return True
    return history is not None and sum(weight * _vote(history, booking) for weight, booking in models) > 0


def _vote(history: History, booking: Booking) -> int:
    """Give 1 for gas, −1 for oil, and 0 if this model could not give the history."""
    is_gassy = history.produced("gas") > _MOST_FROM_OIL * history.produced("oil")
    if not booking.volumes.having("gas_oil_contact"):
        return 0 if is_gassy else -1
    if _gives_mostly_condensate(history, booking):
        return 1
    return int(is_gassy) if holds_only_gas(booking) else -1


def _gives_mostly_condensate(history: History, booking: Booking) -> bool:
    """The liquid is oil + Rv × free gas, and the gas is free gas + Rs × oil. This is where the oil is under half."""
    rs, rv = _usual(booking, "solution_gas_ratio"), _usual(booking, "condensate_ratio")
    return history.produced("oil") < max(1 / _GAS_FIELD, 2 * rv / (1 + rs * rv)) * history.produced("gas")


def _usual(booking: Booking, key: str) -> float:
    terms = booking.volumes.having(key)
    ratios = [each.value for each in terms if isinstance(each, Constant)]
    ratios += [float(each.distribution.quantile(np.array(0.5))) for each in terms if isinstance(each, Drawn)]
    return max(ratios, default=0.0)
