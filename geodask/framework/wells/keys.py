"""The keys of the [wells] section."""

from typing import Literal

from geodask.inputs.keys import Number, Numbers, Section, key

Role = Literal[
    "well", "parent", "surface", "qualifier", "used", "md", "from", "to", "x", "y", "tvdss", "z", "tvd",
    "inclination", "azimuth", "dx", "dy", "kb", "ground", "height",
]  # fmt: skip


class ReadSection(Section):
    columns: dict[Role, str] = key(
        'The column for each [role](fields.md#columns-units-and-signs): `{ md = "Tiefe" }`.', {}
    )
    unit: Literal["m", "ft"] | None = key(
        "The unit of depths, elevations and offsets. Left out: the file's, or the grid's.", None
    )
    map_unit: Literal["m", "ft"] | None = key("The unit of `x` and `y`. Left out: the file's, or the grid's.", None)
    holds: Literal["depth", "elevation"] | None = key("What `tvdss` or `z` holds. Left out: as the wells show.", None)


class WellsSection(Section):
    path: str | None = key("A folder, a name with `*` or a file: RMS wells, LAS logs, or a row for each reading.", None)
    intervals: str | None = key("Further logs, such as facies: tables with `from` and `to`, or of change points.", None)
    change_points: bool | None = key(
        "Whether logs of codes in `path` hold down to the next row. Left out: as they show.", None
    )
    heads: str | None = key("A table of each well's `x`, `y` and `kb`, where the logs do not place themselves.", None)
    surveys: str | None = key("A folder with a file for each well, or one table.", None)
    sidetracks: dict[str, str] = key("The parent of each well whose survey starts where it leaves that.", {})
    datum: Number | None = key("The elevation of zero measured depth, for wells that `heads` gives none.", None)
    datum_from: Literal["heads", "datum", "logs", "surveys", "picks"] | None = key(
        "Which source to trust, where they disagree on a well's datum.", None
    )
    zone_log: str | None = key("The log of zone codes, from which the picks are taken.", None)
    picks: str | None = key("A table of picks, in place of `zone_log`.", None)
    pick_names: dict[str, str] = key('What a name among the picks stands for: `{ Top_Sand = "TopSand" }`.', {})
    aliases: dict[str, list[str]] = key("Each well's other names, such as its survey file's.", {})
    missing: Numbers = key("Missing-value codes beyond the usual ones.", [])
    read: dict[Literal["logs", "intervals", "heads", "surveys", "picks"], ReadSection] = key(
        "How to read `logs`, `intervals`, `heads`, `surveys` or `picks`, whatever their files say.", {}
    )
