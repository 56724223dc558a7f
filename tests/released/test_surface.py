"""A program that was written against a release keeps working: nothing of its surface goes, or changes its default."""

import json
import re
from pathlib import Path

import pytest
from released.surface import SHOWN, surface

RELEASES = sorted(Path(__file__).parent.glob("*.json"))
ROOT = Path(__file__).parents[2]
# Each of these gave wrong numbers or cost hours as it was, and has a line in the changelog.
CHANGED_ON_PURPOSE = {
    "geodask schedule, --at: was 02:00, is 04:30",
    "geodask validate, --folds: was 50, is None",
    "study: variables.method, default: was 'spectral', is None",
    "study: reserves.levels, default: was 'elevation', is None",
    "study: variables.histogram_uncertainty, default: was 'none', is 'posterior'",
    "study: province.threshold.mean, default: was 3.0, is None",
    "study: province.parameter_uncertainty, default: was False, is True",
}


def is_required(description):
    return description.endswith("required")


def breaks(released, current):
    found = []
    for name, parts in released.items():
        if name not in current:
            found.append(f"{name} is gone")
            continue
        for part, was in parts.items():
            now = current[name].get(part)
            # What was required may gain a default.
            is_eased = now and is_required(was) and now.rpartition(": ")[0] == was.rpartition(": ")[0]
            if now != was and not is_eased:
                found.append(f"{name}, {part}: was {was}, is {now}")
        found += [f"{name} now needs {p}" for p, now in current[name].items() if p not in parts and is_required(now)]
    tables = {name.rpartition(".")[0] for name in released}
    # A key that takes several kinds of table may gain another kind, which has keys of its own.
    tables -= {name for name, parts in current.items() if parts.get("kinds of table") == "several"}
    for name, parts in current.items():
        if name not in released and name.rpartition(".")[0] in tables and parts.get("default") == "required":
            found.append(f"{name} is new and required")
    return found


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.stem)
def test_the_released_surface_stands(release):
    assert set(breaks(json.loads(release.read_text(encoding="utf-8")), surface())) <= CHANGED_ON_PURPOSE


@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("geodask.variography.correction.true_ranges", None),
        ("geodask.simulate", {"seed": "keyword: 1"}),
        ("geodask.simulate", {"model": "2: 'auto'"}),
        ("geodask.run", {"client": "keyword: required"}),
        ("geodask run", {"--scheduler-file": None}),
        ("study: variables.method", {"'sgs'": None}),
        ("study: reserves.levels", {"default": "'depth'"}),
        ("study: province.discoveries.area", None),
        ("study: grid.rotation", {"default": "required"}),
    ],
)
def test_a_break_is_found(name, change):
    released = json.loads(RELEASES[0].read_text(encoding="utf-8"))
    changed = {key: parts for key, parts in released.items() if key != name}
    if change:
        changed[name] = {part: text for part, text in (released.get(name, {}) | change).items() if text}
    assert len(breaks(released, changed)) == 1


def test_every_import_in_the_manual_is_pinned():
    # The architecture shows how to change geodask itself, and promises nothing.
    pages = {ROOT / "README.md", *ROOT.glob("docs/*.md")} - {ROOT / "docs/architecture.md"}
    manual = "\n".join(page.read_text(encoding="utf-8") for page in pages)
    imports = re.findall(r"^from (geodask\S*) import (.+)$", manual, re.MULTILINE)
    current = surface()
    assert {module for module, _ in imports} <= set(SHOWN)
    assert [name for module, names in imports for name in names.split(", ") if f"{module}.{name}" not in current] == []
