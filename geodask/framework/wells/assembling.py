"""From a well's records to its head, its datum and its path. A sidetrack takes what it lacks from its parent."""

import re

import numpy as np

from geodask.errors import InputError, concerning, note, suggest, warn
from geodask.framework.wells.keys import WellsSection
from geodask.framework.wells.records import Records
from geodask.framework.wells.well import Well
from geodask.geometry.trajectories import Trajectory
from geodask.io.understood import understood
from geodask.io.wells.columns import LEVELS
from geodask.io.wells.heads import Claim, Head, agreed_datum, datum_shown_by, read_head
from geodask.io.wells.matching import folded
from geodask.io.wells.picks import measured_depths_of, path_through
from geodask.io.wells.splicing import placed_runs
from geodask.io.wells.surveys import kicks_off_from, surveyed_datum, surveyed_path
from geodask.model.units import METRES

_UNSURVEYED, _UPRIGHT = 200.0, 3.0  # in metres below the last station, and in degrees
_SUFFIX = re.compile(r"(_*(st|t|s|bp|sidetrack)_?\d*|_*[a-z]\d?)+")  # as in A-1 ST1, A-1 T2 and A-1A


class Assembly:
    def __init__(self, records: Records, section: WellsSection, unit: str) -> None:
        self.records, self.section, self.unit = records, section, unit
        self.heads, self.surveys, self.picks = (records.tables[key] for key in ("heads", "surveys", "picks"))
        self.parents = self._stated_parents()

    def well(self, name: str) -> Well:
        runs, picks = self.records.runs.get(name, []), self.picks.get(name)
        called = {key: matched[name] for key, matched in self.records.called.items() if name in matched}
        well = Well(name, Head(), called=called, files=list(dict.fromkeys(run.path.name for run in runs)))
        if not (runs or picks):
            return well
        with concerning(f"well {name}"):
            well.head, well.path = self._head_and_path(name)
            along = measured_depths_of(picks, well.head.datum) if picks else None
            end = -np.inf if along is None else float(np.nanmax(along))
            if well.path:
                _warn_if_short(well.path, end, self.unit)
            is_placed = well.path or any(run.readings.column(role) for run in runs for role in ("x", *LEVELS))
            upright = None if is_placed else _straight_down(well.head)
            if picks and upright and (runs or picks.lengths("x") is None):
                if leaning := path_through(picks, upright, well.head.datum):
                    well.path, well.how = leaning, "its picks"
                elif not runs:
                    well.path, well.how = upright, "vertical"
            if runs:
                well.logs, well.placed = placed_runs(runs, well.path, well.head, end)
                well.path, well.how = well.placed.path, well.how or well.placed.how
        if name in self.surveys and (not well.placed or well.how == "its survey"):
            well.how = f"survey {self.surveys[name].table.path.name}"
        return well

    def _stated_parents(self) -> dict[str, str]:
        names, parents = self.records.names, {}
        stated = [
            (well, str(row.labels(column)[0]), row.place)
            for well, row in self.heads.items()
            if (column := row.column("parent"))
        ]
        stated += [(well, parent, "wells.sidetracks") for well, parent in self.section.sidetracks.items()]
        for *pair, where in [each for each in stated if each[1]]:
            for name in pair:
                if len(names.wells_called(name)) != 1:
                    raise InputError(f"{where}: there is no well {name!r}. {suggest(name, names.known)}")
            well, parent = (names.wells_called(name)[0] for name in pair)
            if well != parent:
                parents[well] = parent
        return parents

    def _head_and_path(self, name: str, below: tuple[str, ...] = ()) -> tuple[Head, Trajectory | None]:
        """Give the path if the well has a survey. `below` are the sidetracks that ask."""
        if name in below:
            raise InputError(f"{name} is a sidetrack of its own sidetrack. Correct wells.sidetracks.")
        head = read_head(self.heads[name]) if name in self.heads else Head()
        inherited, above = self._parent_of(name, (*below, name))
        head = Head(head.place or inherited.place, self._datum(name, head, inherited), head.ground or inherited.ground)
        return head, surveyed_path(self.surveys[name], head, above) if name in self.surveys else None

    def _parent_of(self, name: str, below: tuple[str, ...]) -> tuple[Head, Trajectory | None]:
        if name in self.parents:
            if name not in self.surveys:
                return Head(), None
            head, path = self._head_and_path(self.parents[name], below)
            return head, path or _straight_down(head)
        survey = self.surveys.get(name)
        if survey is None or (survey.column("x") and survey.level_role):  # it needs nothing of a parent
            return Head(), None
        elders = [
            other
            for other in self.surveys
            if folded(name).startswith(folded(other)) and _SUFFIX.fullmatch(folded(name)[len(folded(other)) :])
        ]
        for other in sorted(set(elders) - set(below), key=len, reverse=True):
            head, path = self._head_and_path(other, below)
            if path and kicks_off_from(survey, path):
                note(f"{name} is taken as a sidetrack of {other}, on whose path its survey starts.")
                return head, path
        return Head(), None

    def _datum(self, name: str, head: Head, inherited: Head) -> float | None:
        runs, survey, picks = self.records.runs.get(name, []), self.surveys.get(name), self.picks.get(name)
        claims = []

        def claim(source: str, where: object, datum: float | None, ground: float | None = None) -> None:
            if datum is not None:
                claims.append(Claim(source, str(where), datum, ground))

        claim("heads", self.heads[name].place if name in self.heads else "", head.datum, head.ground)
        claim("datum", "wells.datum", self.section.datum if head.datum is None else None, head.ground)
        for run in [run for run in runs if not run.has_own_datum]:
            claim("logs", run.path, run.datum, run.ground or head.ground)
            claim("logs", f"the columns of {run.path}", datum_shown_by(run.readings))
        if survey:
            claim("surveys", survey.table.path, surveyed_datum(survey))
        if picks:
            claim("picks", picks.place, datum_shown_by(picks))
        # Nothing hangs from the datum of a well whose logs and picks all have levels of their own.
        rows = [run.readings for run in runs] or ([picks] if picks and picks.column("x") else [])
        is_idle = not survey and rows and all(each.level_role for each in rows)
        if trusted := [each for each in claims if each.source == self.section.datum_from] or claims[: bool(is_idle)]:
            claims = trusted[:1]
        else:
            agreed_datum(claims, self.unit, " Or say which holds in wells.datum_from.")
        claim("sidetracks", "its parent", inherited.datum)
        for run in runs:
            claim("logs", run.path, run.datum)
        for run in [run for run in runs if not run.readings.level_role] if claims else ():
            whose = "each well's" if run.readings.column("well") else f"{claims[0].datum:g}"
            understood(run.path, datum=f"{whose}, from {claims[0].source}")
        return claims[0].datum if claims else None


def _warn_if_short(survey: Trajectory, end: float, unit: str) -> None:
    last, tilt = survey.depths[-1], survey.inclination(survey.depths[-1])
    if (end - last) * METRES[unit] > _UNSURVEYED and tilt > _UPRIGHT:
        warn(
            f"its survey ends near {last:.0f}, and it is taken to go straight on at {tilt:.0f}° to its pick at "
            f"{end:.0f}. The survey may be cut off, or in another unit."
        )


def _straight_down(head: Head) -> Trajectory | None:
    return Trajectory.vertical(*head.place, head.datum) if head.place and head.datum is not None else None
