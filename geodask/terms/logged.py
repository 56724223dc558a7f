"""The terms of the volume that are logs."""

from collections.abc import Container, Mapping

from geodask.numerics.arrays import Array
from geodask.properties.keys.variable import VariableSection
from geodask.properties.readings.logs import Logs
from geodask.terms.keys import NetFaciesSection, NetTerm


def variable_in(given: NetTerm | None) -> str | None:
    """Give the name that a term holds, which may be a variable's."""
    return given.facies if isinstance(given, NetFaciesSection) else given if isinstance(given, str) else None


def log_of(given: NetTerm | None, logs: Container[str]) -> str | None:
    return name if (name := variable_in(given)) and name in logs else None


def at_readings(given: NetTerm | None, logs: Logs, sections: Mapping[str, VariableSection]) -> Array | None:
    """Give a term as a fraction at each reading; or None if it is no log of these."""
    if not (name := log_of(given, logs.values)):
        return None
    return logs.fraction(name, sections[name], given.net if isinstance(given, NetFaciesSection) else ())
