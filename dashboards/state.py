"""What a reader has chosen. The address spells it, and the page is drawn from it."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Generic, NamedTuple, TypeVar
from urllib.parse import parse_qsl, urlencode

T = TypeVar("T")
Span = tuple[float, float]
Box = tuple[Span, Span]  # across and up, each rising
MOST_STOPS, _LONGEST = 50, 2000


class Camera(NamedTuple):
    eye: tuple[float, ...]
    center: tuple[float, ...]
    up: tuple[float, ...]


@dataclass(frozen=True)
class Key(Generic[T]):
    name: str  # in the address
    title: str
    parse: Callable[[str], T]  # it raises ValueError on what is no such thing
    spell: Callable[[T], str] = str
    is_gradual: bool = False  # Back undoes a whole run of such changes


@dataclass(frozen=True)
class State:
    texts: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def of(cls, query: str) -> "State":
        return cls({name: text[:_LONGEST] for name, text in parse_qsl(query.removeprefix("?"))})

    @property
    def query(self) -> str:
        return f"?{urlencode(self.texts, safe='/,')}"

    def get(self, key: Key[T]) -> T | None:
        return key.parse(self.texts[key.name]) if key.name in self.texts else None

    def having(self, key: Key[T], value: T | None) -> "State":
        text = "" if value is None else key.spell(value)
        return State({name: own for name, own in {**self.texts, key.name: text}.items() if own})

    def __or__(self, other: "State") -> "State":
        return State({**self.texts, **other.texts})

    def apart_from(self, *keys: Key) -> "State":
        return State({name: text for name, text in self.texts.items() if name not in {key.name for key in keys}})


def choice(name: str, title: str) -> Key[str]:
    return Key(name, title, str)


def whole(name: str, title: str) -> Key[int]:
    return Key(name, title, int, is_gradual=True)


def _numbers(text: str, count: int) -> tuple[float, ...]:
    numbers = tuple(map(float, text.split(",")))
    if len(numbers) != count or not all(abs(number) < 1e12 for number in numbers):
        raise ValueError(text)
    return numbers


def _box(text: str) -> Box:
    left, right, bottom, top = _numbers(text, 4)
    if left >= right or bottom >= top:
        raise ValueError(text)
    return (left, right), (bottom, top)


def _spell_box(box: Box) -> str:
    """To a tenth of a pixel."""
    return ",".join(f"{round(end, 4 - math.floor(math.log10(b - a))):.12g}" for a, b in box for end in (a, b))


def _camera(text: str) -> Camera:
    numbers = _numbers(text, 9)
    return Camera(numbers[:3], numbers[3:6], numbers[6:])


def _stops(text: str) -> tuple[str, ...]:
    stops = (re.sub(r"\\(.)", r"\1", stop).strip() for stop in re.findall(r"(?:\\.|[^;\\])+", text))
    return tuple(dict.fromkeys(filter(None, stops)))[:MOST_STOPS]


def _spell_stops(stops: tuple[str, ...]) -> str:
    return "; ".join(re.sub(r"([;\\])", r"\\\1", stop) for stop in stops)


# These three belong to the whole dashboard. Every other key is one page's own.
RUN, PAGE, UNIT = choice("run", "Run"), choice("page", "Page"), choice("unit", "Units")
BEFORE, AFTER = choice("before", "Before"), choice("after", "After")
CELL = {"x": whole("x", "Column"), "y": whole("y", "Row"), "z": whole("z", "Layer")}
ZOOM = Key("zoom", "Zoom", _box, _spell_box, is_gradual=True)
CAMERA = Key("camera", "Camera", _camera, lambda own: ",".join(f"{x:.3f}" for part in own for x in part), True)
SECTION = Key("section", "Section", _stops, _spell_stops)  # wells' names, and points as "easting northing"
