"""Reading every variable's logs or rows."""

from geodask.engine.context import Context
from geodask.errors import InputError
from geodask.stages.logs.logs import Logbook, with_logs
from geodask.stages.logs.of_tables import read_tables
from geodask.stages.logs.of_wells import is_zoned, read_wells
from geodask.study.names import check_names


def prepare(context: Context) -> Logbook:
    variables = context.study.variables
    check_names(list(variables), "variables")
    zoned = [name for name, section in variables.items() if is_zoned(section, context)]
    for name, section in variables.items() if context["zones"] else ():
        if name not in zoned and (section.data.z or section.zones):
            raise InputError(f"variables.{name}: in a field, a table of its own makes a surface. Give logs in [wells].")
        if name not in zoned and any(other in zoned for other in section.partners):
            raise InputError(f"variables.{name}: correlate_with: a surface cannot follow a log. Remove it.")
    logbook = read_tables([name for name in variables if name not in zoned], context, context["structure"])
    return with_logs(logbook, logs) if zoned and (logs := read_wells(zoned, context)) else logbook
