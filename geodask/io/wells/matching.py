"""Telling which names in different files are one well's."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence

from geodask.errors import InputError, abbreviate


def folded(name: str) -> str:
    """Names are alike if they differ only in case, and in the choice among /, _, - and a blank."""
    return re.sub(r"[/_\-\s]", "_", name.strip().casefold())


class WellNames:
    """The wells that are known so far, each with all the names that it goes by."""

    def __init__(self, aliases: Mapping[str, Sequence[str]]) -> None:
        self.groups = [[name, *others] for name, others in aliases.items()]
        self.known: dict[str, list[str]] = {}
        owners: dict[str, str] = {}
        for name, *others in self.groups:
            for other in (name, *others):
                if owners.setdefault(other, name) != name:
                    raise InputError(f"wells.aliases: {other!r} stands for {owners[other]!r} and {name!r}. Remove one.")

    def add(self, name: str, others: Sequence[str] = ()) -> None:
        own = [name, *others]
        groups = [group for group in self.groups if set(group) & set(own)]
        groups = groups or [group for group in self.groups if set(map(folded, group)) & set(map(folded, own))]
        if len(groups) > 1:
            raise InputError(
                f"wells.aliases: {name!r} fits {groups[0][0]!r} and {groups[1][0]!r}. Spell one as it does."
            )
        self.known[name] = own + [alias for group in groups for alias in group]

    def knows(self, name: str) -> bool:
        return bool(self.wells_called(name)) or any(folded(name) in map(folded, group) for group in self.groups)

    def take_in(self, name: str, others: Sequence[str], apart: Collection[str]) -> str:
        """Give the well that a log is of, which may be new. Those `apart` have other names in the same file.

        Its `others` join it to a well only through the aliases, since many files share a stand-in for a UWI.
        """
        aliases = [
            alias for group in self.groups if set(map(folded, group)) & set(map(folded, others)) for alias in group
        ]
        wells = [well for own in (name, *aliases) for well in self.wells_called(own) if well not in apart]
        if not wells:
            self.add(name, others)
            return name
        self.known[wells[0]] += [name, *others]
        return wells[0]

    def match(self, names: Iterable[str], source: str) -> dict[str, str]:
        """Give each well the one of these names that is its own. Any other name becomes a well."""
        matched: dict[str, str] = {}
        for name, wells in {name: self.wells_called(name) for name in names}.items():
            wells = wells or [well for well, own in self.known.items() if name in own[1:]]
            if len(wells) > 1:
                raise InputError(
                    f"{source}: {name!r} fits the wells {abbreviate(map(repr, wells))}. Say whose it is in "
                    f"wells.aliases."
                )
            if not wells:
                self.add(name)
            if matched.setdefault(well := wells[0] if wells else name, name) != name:
                raise InputError(f"{source}: {matched[well]!r} and {name!r} both fit the well {well!r}. Rename one.")
        return matched

    def wells_called(self, name: str) -> list[str]:
        exact = [well for well, own in self.known.items() if name in own]
        return exact or [well for well, own in self.known.items() if folded(name) in map(folded, own)]
