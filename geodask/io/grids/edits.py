"""A deck's arrays as a simulator has them, after BOX, EQUALS, MULTIPLY, COPY and their kin."""

import math
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from geodask.errors import InputError
from geodask.io.grids import vocabulary
from geodask.io.grids.grdecl import Keyword, Record
from geodask.numerics.arrays import Array

Slices = tuple[slice, ...]  # along K, J and I

# Of the array as it was, the source, and two constants.
_OPERATIONS: dict[str, Callable[[Array, Array, float, float], Array | float]] = {
    "EQUALS": lambda old, source, a, b: a,
    "MULTIPLY": lambda old, source, a, b: old * a,
    "ADD": lambda old, source, a, b: old + a,
    "MINVALUE": lambda old, source, a, b: np.maximum(old, a),
    "MAXVALUE": lambda old, source, a, b: np.minimum(old, a),
    "COPY": lambda old, source, a, b: source,
    "OPERATE COPY": lambda old, source, a, b: source,
    "OPERATE MULTA": lambda old, source, a, b: a * source + b,
    "OPERATE POLY": lambda old, source, a, b: old + a * source**b,
    "OPERATE MULTIPLY": lambda old, source, a, b: old * source,
    "OPERATE SLOG": lambda old, source, a, b: 10 ** (a + b * source),
    "OPERATE LOG10": lambda old, source, a, b: np.log10(source),
    "OPERATE LOGE": lambda old, source, a, b: np.log(source),
    "OPERATE INV": lambda old, source, a, b: 1 / source,
    "OPERATE MULTX": lambda old, source, a, b: a * source,
    "OPERATE ADDX": lambda old, source, a, b: a + source,
    "OPERATE MINLIM": lambda old, source, a, b: np.maximum(source, a),
    "OPERATE MAXLIM": lambda old, source, a, b: np.minimum(source, a),
    "OPERATE MULTP": lambda old, source, a, b: a * source**b,
    "OPERATE ABS": lambda old, source, a, b: np.abs(source),
}
_BY_LAYER = ("TOPS", "DX", "DY", "DZ")  # these may stop after any layer
LATE_MULTPV = "MULTPV of EDIT"  # it multiplies the pore volumes that GRID has made, and replaces nothing


@dataclass(frozen=True, eq=False)
class Step:
    """One change of one array. With no operation, the record holds its values."""

    record: Record
    target: str
    box: Slices
    operation: str = ""
    source: str = ""
    constants: tuple[str, str] = ("", "")
    region: tuple[str, str] | None = None  # an array, and its number
    source_box: Slices | None = None

    @property
    def needs(self) -> set[str]:
        return {self.source, self.region[0] if self.region else ""} - {""}


def number_in(record: Record, word: str) -> float:
    try:
        if np.isfinite(value := float(word.upper().replace("D", "E"))):
            return value
    except ValueError:
        pass
    raise InputError(f"{record.place}: {record.keyword} needs a number, and has {word or 'none'!r}. Correct it.")


def box_in(record: Record, words: Sequence[str], earlier: Slices, shape: tuple[int, ...]) -> Slices:
    """Read I1 I2 J1 J2 K1 K2. Left out, they are those of the record before, or of BOX."""
    if not any(words):
        return earlier
    usual = [end for own in earlier[::-1] for end in (own.start + 1, own.stop)]
    whole = [end for count in shape[::-1] for end in (1, count)]
    if any(not word and own != end for word, own, end in zip(words, usual, whole, strict=True)):
        raise InputError(
            f"{record.place}: simulators differ on what {record.keyword} leaves out here. Give all six ends."
        )
    ends = [int(number_in(record, word)) if word else end for word, end in zip(words, whole, strict=True)]
    box = tuple(slice(ends[axis] - 1, ends[axis + 1]) for axis in (4, 2, 0))
    if not all(0 <= own.start < own.stop <= count for own, count in zip(box, shape, strict=True)):
        raise InputError(
            f"{record.place}: the box of {record.keyword} lies outside the grid's {shape[::-1]}. Correct it."
        )
    return box


def steps_of(keywords: Sequence[Keyword], shape: tuple[int, ...]) -> Iterator[Step]:
    whole = box = tuple(slice(0, count) for count in shape)
    section, given = "", set[str]()

    def named(word: str) -> str:
        return LATE_MULTPV if (word.upper(), section) == ("MULTPV", "EDIT") else word.upper()

    def region(number: str, word: str) -> tuple[str, str]:
        usual = "FLUXNUM" if "FLUXNUM" in given and "MULTNUM" not in given else "MULTNUM"
        return vocabulary.REGIONS.get(word.upper(), word.upper() or usual), number

    for keyword in keywords:
        name, found = keyword.name, []
        if name in vocabulary.SECTIONS or name == "ENDBOX":
            box, section = whole, section if name == "ENDBOX" else name
        elif name == "BOX":
            box = box_in(keyword.records[0], keyword.records[0].items(6), whole, shape)
        elif name == "MULTREGP":  # of several for one region, the last holds
            latest = {
                region(items[0], items[2]): (each, items[1]) for each in keyword.records if (items := each.items(3))
            }
            found = [
                Step(each, "MULTREGP", whole, "EQUALS", "", (value, ""), own) for own, (each, value) in latest.items()
            ]
        elif name in vocabulary.EDITS:
            for record in keyword.records:
                found.append(_edit(record, found[-1].box if found else box, whole, named, region))
        elif keyword.records and name not in vocabulary.LISTS:
            record = keyword.records[0]
            found = [Step(record, named(name), _upper_layers(record, box) if name in _BY_LAYER else box)]
        given.update(step.target for step in found)
        yield from found


def _upper_layers(record: Record, box: Slices) -> Slices:
    layers = (record.count() or 0) // math.prod(own.stop - own.start for own in box[1:])
    return (slice(box[0].start, min(box[0].start + max(layers, 1), box[0].stop)), *box[1:])


def _edit(
    record: Record,
    box: Slices,
    whole: Slices,
    named: Callable[[str], str],
    region: Callable[[str, str], tuple[str, str]],
) -> Step:
    name, items, shape = record.keyword, record.items(13), tuple(own.stop for own in whole)
    first, second = named(items[0]), named(items[1])
    if name == "COPYBOX":
        boxes = [box_in(record, words, box, shape) for words in (items[1:7], items[7:13])]
        return Step(record, first, boxes[1], "COPY", first, source_box=boxes[0])
    if name == "OPERATE":
        box = box_in(record, items[1:7], box, shape)
        return Step(record, first, box, f"OPERATE {items[7].upper()}", named(items[8]), (items[9], items[10]))
    if name == "OPERATER":
        own = region(items[1], items[6] or "OPERNUM")
        return Step(record, first, whole, f"OPERATE {items[2].upper()}", named(items[3]), (items[4], items[5]), own)
    operation = vocabulary.IN_A_REGION.get(name, name)
    is_regional = name in vocabulary.IN_A_REGION
    box, within = (whole, region(items[2], items[3])) if is_regional else (box_in(record, items[2:8], box, shape), None)
    if operation == "COPY":
        return Step(record, second, box, operation, first, region=within)
    return Step(record, first, box, operation, "", (items[1], ""), within)


@dataclass(eq=False)
class Arrays:
    """Works out the arrays that are asked for, and no others."""

    steps: Sequence[Step]
    shape: tuple[int, ...]
    bulk: Callable[[], Array]  # the cells' volumes, in the deck's unit of pore volume
    given: dict[str, Array] = field(default_factory=dict)  # before the first step
    values: dict[str, Array] = field(default_factory=dict)

    @property
    def names(self) -> list[str]:
        return list(dict.fromkeys(step.target for step in self.steps))

    def evaluate(self, wanted: Collection[str]) -> dict[str, Array]:
        needed, chosen = set(wanted), []
        for step in reversed(self.steps):
            if step.target in needed:
                chosen.append(step)
                needed |= step.needs
                if "PORV" in (step.target, step.source):
                    needed |= {"PORV", "PORO", "NTG", "MULTPV", "MULTREGP"}
        self.values = dict(self.given)
        for step in reversed(chosen):
            self._apply(step)
        return self.values

    def of(self, name: str) -> Array:
        if name not in self.values:
            if name == "PORV":
                self.values[name] = (
                    self.bulk() * self.of("PORO") * self.of("NTG") * self.of("MULTPV") * self.of("MULTREGP")
                )
            else:
                usual = 1.0 if name in (LATE_MULTPV, "MULTREGP") else vocabulary.default_of(name)
                self.values[name] = np.full(self.shape, usual)
        return self.values[name]

    def _apply(self, step: Step) -> None:
        record = step.record
        if step.source and step.source not in {*self.values, "PORV"} and np.isnan(vocabulary.default_of(step.source)):
            raise InputError(
                f"{record.place}: {record.keyword} reads {step.source}, which is not given before it. Add it."
            )
        old = self.of(step.target)[step.box]
        if not step.operation:
            given = record.numbers(old.size).reshape(old.shape)
            np.copyto(old, given, where=~np.isnan(given))
            return
        if step.operation not in _OPERATIONS:
            raise InputError(
                f"{record.place}: {step.operation} is not followed. Export the grid with its final values."
            )
        source = self.of(step.source)[step.source_box or step.box].copy() if step.source else old
        if source.shape != old.shape:
            raise InputError(f"{record.place}: the two boxes of {record.keyword} differ in size. Correct them.")
        a, b = (
            number_in(record, word) if word or (not step.source and n == 0) else 0.0
            for n, word in enumerate(step.constants)
        )
        chosen = self.of(step.region[0]) == number_in(record, step.region[1]) if step.region else True
        with np.errstate(all="ignore"):
            new = np.asarray(_OPERATIONS[step.operation](old, source, a, b))
        np.copyto(old, np.where(np.isfinite(new), new, np.nan), where=chosen)
