"""The units in which a night's volumes are told."""

from contextlib import suppress
from typing import Any

from geodask.errors import InputError
from geodask.statement.sheets import Units
from geodask.store.location import Location
from geodask.store.metadata import read_complete_attributes


def units_of(store: Location, choice: str | None) -> Units:
    return Units.chosen(choice, read_complete_attributes(store)["study"])


def units_of_company(night: dict[str, Any], choice: str | None) -> Units:
    """Left out, they are those of the first field, as on the company's page."""
    with suppress(InputError, StopIteration):  # an alert must go out even if the store is gone
        return units_of(Location.of(next(own["store"] for own in night["fields"] if "store" in own)), choice)
    return Units.chosen(choice, {})
