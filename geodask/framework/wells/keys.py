"""The keys of the [wells] section."""

from geodask.inputs.keys import Number, Numbers, Section, key


class WellsSection(Section):
    path: str | None = key("A folder, a name with `*` or a file: RMS wells, LAS logs, or a row for each reading.", None)
    heads: str | None = key("A table of each well's `x`, `y` and `kb`, where the logs do not place themselves.", None)
    surveys: str | None = key("A folder with a file for each well, or one table.", None)
    datum: Number | None = key("The elevation of zero measured depth, for wells that `heads` gives none.", None)
    zone_log: str | None = key("The log of zone codes, from which the picks are taken.", None)
    picks: str | None = key("In its place: a table of picks.", None)
    aliases: dict[str, list[str]] = key("Each well's other names, such as its survey file's.", {})
    missing: Numbers = key("Missing-value codes beyond the usual ones.", [])
