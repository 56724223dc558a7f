"""Each well's logs: from RMS wells, LAS files, or tables with a row for each reading."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from geodask.errors import InputError, abbreviate, note
from geodask.io.names import stated_length_unit
from geodask.io.recognition import Format, InputFile
from geodask.io.tables.reading import parse_table, table_of, table_of_log
from geodask.io.wells.columns import WellTable
from geodask.io.wells.las import read_las
from geodask.io.wells.rms import read_rms_well
from geodask.model.units import METRES

WELL_FORMATS = (Format.RMS_WELL, Format.LAS)
_WELL_ENDINGS = (".las", ".w", ".rmswell")


@dataclass(frozen=True, eq=False)
class Logs:
    name: str
    readings: WellTable
    other_names: Sequence[str] = ()
    measured: str | None = None  # the column of measured depths, where its place in the file tells it
    datum: float | None = None
    code_names: Mapping[str, dict[str, str]] = field(default_factory=dict)  # of the logs that are stated to be discrete
    has_own_datum: bool = False  # it is measured from elsewhere than the kelly bushing

    @property
    def path(self) -> Path:
        return self.readings.table.path

    def column(self, name: str) -> str | None:
        """Find the column of a log; None if the well lacks it."""
        return self.readings.table.find(name) if self.readings.table.has(name) else None


def read_logs(files: Sequence[Path], unit: str, missing: Sequence[float]) -> list[Logs]:
    """Among RMS wells and LAS files, other files are passed over."""
    wells, others = [], []
    for path in files:
        file = InputFile(path)
        if file.is_of(WELL_FORMATS):
            wells.append((_from_las if file.format is Format.LAS else _from_rms)(file, unit, missing))
        elif path.suffix.lower() in _WELL_ENDINGS:
            raise InputError(f"{path} is no LAS file and no RMS well: its first lines are not theirs. Export it again.")
        else:
            others.append(file)
    if wells and others:
        note(f"passed over {abbreviate(file.path.name for file in others)}, which are no LAS files or RMS wells.")
    wells = wells or [logs for file in others for logs in _from_table(file, unit, missing, is_alone=len(files) == 1)]
    first: dict[str, Logs] = {}
    for logs in wells:
        if (twin := first.setdefault(logs.name, logs)) is not logs:
            raise InputError(
                f"{twin.path} and {logs.path} are both of the well {logs.name!r}. Merge them, or rename one."
            )
    return wells


def _from_rms(file: InputFile, unit: str, missing: Sequence[float]) -> Logs:
    well = read_rms_well(file.path, file.lines)
    readings = WellTable(table_of(file.path, well.cells, missing), unit)
    return Logs(well.name, readings, [file.path.stem], code_names=well.code_names)


def _from_las(file: InputFile, unit: str, missing: Sequence[float]) -> Logs:
    log = read_las(file.path, file.lines)
    table = table_of_log(file.path, log, missing)
    readings = WellTable(table, unit, dict(zip(table.frame.columns, log.units, strict=False)))
    first, datum = str(table.frame.columns[0]), None
    if log.datum:
        stated = stated_length_unit(log.datum.unit or log.units[0] or unit, file.path, "its datum")
        datum = log.datum.value * METRES[stated] / METRES[unit]
    is_true_depth = first in (readings.column("tvd"), readings.column("subsea"))
    name, *others = [*log.names, file.path.stem]
    return Logs(name, readings, others, None if is_true_depth else first, datum, has_own_datum=log.is_from_elsewhere)


def _from_table(file: InputFile, unit: str, missing: Sequence[float], *, is_alone: bool) -> list[Logs]:
    readings = WellTable(parse_table(file, missing, needs_header=True), unit)
    if not is_alone and readings.column("well") is None:
        return [Logs(file.path.stem, readings)]
    return [Logs(name, rows) for name, rows in readings.by_well().items()]
