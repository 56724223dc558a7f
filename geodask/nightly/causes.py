"""The step of a reconciliation to which each key and each file belongs."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import PurePath
from typing import Any

from geodask.store.reconciliations import STEPS

Key = tuple[str, ...]
_OF_FLUIDS = ("fluid", "formation_volume_factor", "gas_formation_volume_factor", "solution_gas_ratio")
_TERMS = {
    "structure": ("top", "base", "thickness", "zones"),
    "contacts": ("contact", "gas_oil_contact", "logs_limit_contacts", "compartment_map", "compartments"),
    "fluids": (*_OF_FLUIDS, "condensate_ratio", "pvt_table"),
}
_SECTIONS = {
    "production": ("production",),
    "wells": ("wells", "data"),
    "structure": ("horizons", "faults", "zones"),
    "plan": ("forecast", "options"),
}
_FLOW_FLUIDS = ("pvt", "oil_", "gas_", "water_", "temperature", "pressure")


def _leaves(keys: Any, key: Key = ()) -> Iterator[tuple[Key, str]]:
    if isinstance(keys, str):
        yield key, keys
    elif isinstance(keys, dict):
        for name, value in keys.items():
            yield from _leaves(value, (*key, name))


def _among(name: str, steps: Mapping[str, Sequence[str]]) -> str:
    return next((step for step, names in steps.items() if name in names), "settings")


@dataclass(frozen=True, eq=False)
class Causes:
    studies: Sequence[Mapping[str, Any]]  # the two, as their stores record them

    @cached_property
    def _named_by(self) -> dict[str, list[Key]]:
        """The keys whose value is each text: a file's path, or the name of a variable or a parameter."""
        found: dict[str, list[Key]] = {}
        for key, text in (leaf for study in self.studies for leaf in _leaves(study)):
            found.setdefault(text, []).append(key)
        return found

    def is_named(self, path: str) -> bool:
        return path in self._named_by

    def _first_of(self, keys: Sequence[Key]) -> str:
        return min(map(self.of_key, keys), key=list(STEPS).index, default="settings")

    def of_key(self, key: Key) -> str:
        match key:
            case ("scenarios", name, "remove"):
                scenarios = [(study.get("scenarios") or {}).get(name, {}) for study in self.studies]
                before, after = (set(own.get("remove") or ()) for own in (scenarios[0], scenarios[-1]))
                return self._first_of([tuple(dotted.split(".")) for dotted in before ^ after])
            case ("scenarios", _, *own) if own:
                return self.of_key(tuple(own))
            case ("variables", _, "data", *_) | ("province", "discoveries" | "wells", *_):
                return "wells"
            case ("variables" | "parameters", name, *_):  # it counts with the term that it stands for
                users = self._named_by.get(name, [])
                return self._first_of([each for each in users if not {"variables", "parameters", "data"} & set(each)])
            case ("grid", "path"):
                return "structure"
            case ("reserves", "compartments", _, "code" | "polygon" | "at", *_):
                return "contacts"
            case ("reserves", "compartments", _, term, *_) | ("reserves", term, *_):
                return _among(term, _TERMS)
            case ("flow", name, *_) if name.startswith(_FLOW_FLUIDS):
                return "fluids"
        return _among(key[0], _SECTIONS)

    def of_files(self, paths: Sequence[str]) -> dict[str, str]:
        """`paths` are in the order of their reading. One that no key names goes with the file that led to it."""
        named = {path: self._first_of(self._named_by[path]) for path in paths if path in self._named_by}
        by_stem, steps, last = {_stem(path): step for path, step in named.items()}, {}, "settings"
        for path in paths:
            last = named.get(path, last)
            steps[path] = named.get(path) or by_stem.get(_stem(path), last)
        return steps

    def mixed(self, old: Any, new: Any, steps: Collection[str], key: Key = ()) -> Any:
        """Give the old keys, with those of these steps as the new study has them. None stands for no key."""
        chosen = new if key and self.of_key(key) in steps else old
        if not (tables := _as_tables(old, new, key)):
            return chosen
        old, new = tables
        # The order of horizons and zones means something.
        names = {**new, **old} if key and self.of_key(key) in steps else {**old, **new}
        each = {name: self.mixed(old.get(name), new.get(name), steps, (*key, name)) for name in names}
        table = {name: value for name, value in each.items() if value is not None}
        return table if table or chosen is not None else None

    def changed_keys(self, old: Any, new: Any, key: Key = ()) -> Iterator[tuple[str, Key]]:
        """Give the step of each key that `mixed` would exchange."""
        if tables := _as_tables(old, new, key):
            old, new = tables
            for name in {**old, **new}:
                yield from self.changed_keys(old.get(name), new.get(name), (*key, name))
            if list(old) != list(new) and set(old) == set(new) and key[-1:] in (("horizons",), ("zones",)):
                yield self.of_key(key), key
        elif old != new:
            yield self.of_key(key), key


def _as_tables(old: Any, new: Any, key: Key) -> tuple[dict[str, Any], dict[str, Any]] | None:
    """A scenario's table only changes the study's, so one that it lacks is as good as empty."""
    only_overrides = key[:1] == ("scenarios",) and (len(key) == 3 or (key[3:4] == ("compartments",) and len(key) < 6))
    if only_overrides and None in (old, new) and (old or new):
        old, new = ({} if own is None else own for own in (old, new))
    return (old, new) if isinstance(old, dict) and isinstance(new, dict) else None


def _stem(path: str) -> PurePath:
    return PurePath(path).parent / PurePath(path).name.partition(".")[0]
