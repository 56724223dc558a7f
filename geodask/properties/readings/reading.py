"""Reading every variable's logs or rows."""

from dataclasses import replace

from geodask.errors import InputError
from geodask.framework.framework import Framework
from geodask.inputs.files import Inputs
from geodask.properties.readings.of_tables import Flatten, read_tables
from geodask.properties.readings.of_wells import read_along_wells
from geodask.properties.readings.readings import Readings, Roles


def read_variables(
    readings: Readings, roles: Roles, inputs: Inputs, framework: Framework | None, flatten: Flatten | None
) -> Readings:
    """In a field, a variable with a table of its own is a surface, and the others are logs of its wells."""
    sections, zonation = readings.sections, framework.zonation if framework else None
    zoned = [name for name, section in sections.items() if zonation and section.data is None]
    for name, section in sections.items() if zonation else ():
        if section.data and (section.data.z or section.zones):
            raise InputError(f"variables.{name}: in a field, a table of its own makes a surface. Give logs in [wells].")
        if section.data and set(section.parents) & set(zoned):
            raise InputError(f"variables.{name}: correlate_with: a surface cannot follow a log. Remove it.")
    readings = read_tables(
        [name for name in sections if name not in zoned], readings, roles, inputs, framework, flatten
    )
    if zonation:
        readings = read_along_wells(zoned, readings, roles, zonation, inputs.frame)
    return replace(readings, raw=readings.logs)
