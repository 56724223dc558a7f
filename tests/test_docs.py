"""The manual's examples run, its links lead somewhere, and its references are those of the code."""

import re
import shlex
import shutil
from pathlib import Path

import pytest
from support import geodask

from docs.reference.__main__ import pages

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(r"^(<!-- not run: .+ -->\n+)?```(\w*)\n((?s:.*?))^```$", re.MULTILINE)
NAMES_A_STUDY = re.compile(r"# (add to )?([\w.-]+\.toml)\n")


def read(page):
    return page.read_text(encoding="utf-8")


def steps(page):
    for excuse, language, code in BLOCK.findall(read(page)):
        if excuse:
            continue
        if language in ("python", "diff", "text") or (language == "toml" and NAMES_A_STUDY.match(code)):
            yield language, code
        elif language == "sh":
            yield from ((language, line) for line in code.splitlines() if line.startswith("geodask "))


def write_study(code):
    is_addition, name = NAMES_A_STUDY.match(code).groups()
    with Path(name).open("a" if is_addition else "w", encoding="utf-8") as study:
        study.write(code)


def edit_study(diff):
    """A removed line gives way to the added lines that follow it."""
    study = Path(NAMES_A_STUDY.match(diff)[2])
    for old, new in re.findall(r"^-(.*\n)((?:\+.*\n)*)", diff, re.MULTILINE):
        assert old in read(study)
        study.write_text(read(study).replace(old, re.sub(r"(?m)^\+", "", new)), encoding="utf-8")


def words_and_figures(line):
    return [float(word) if re.fullmatch(r"\d+\.\d+", word) else word for word in line.split()]


def assert_printed(excerpt, output):
    """Another processor may draw other realizations, so the figures need only be near."""
    printed = [words_and_figures(line) for line in output.splitlines()]
    for line in filter(None, excerpt.splitlines()):
        near = [pytest.approx(x, rel=0.1) if isinstance(x, float) else x for x in words_and_figures(line)]
        assert near in printed, line


def anchors(page):
    headings = re.findall(r"^#+ (.+)$", BLOCK.sub("", read(page)), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.slow
@pytest.mark.parametrize("page", [page for page in PAGES if any(steps(page))], ids=lambda page: page.name)
def test_the_examples_run(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "configs", tmp_path / "configs")
    monkeypatch.chdir(tmp_path)
    names, output = {}, ""
    for language, code in steps(page):
        if language == "toml":
            write_study(code)
        elif language == "diff":
            edit_study(code)
        elif language == "text":
            assert_printed(code, output)
        elif language == "sh":
            output = geodask(*shlex.split(code, comments=True)[1:], expect=3 if "exits with 3" in code else 0).stdout
        else:
            exec(compile(code, page.name, "exec"), names)


@pytest.mark.parametrize("page", [*PAGES, ROOT / "CHANGELOG.md"], ids=lambda page: page.name)
def test_relative_links_resolve(page):
    for path, anchor in re.findall(r"\]\((?!\w+:)([^)#]*)#?([^)]*)\)", BLOCK.sub("", read(page))):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


def test_the_readme_lists_every_page():
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in read(PAGES[0])] == []


def test_every_picture_is_shown():
    shown = re.findall(r"images/(\w+\.png)", "".join(map(read, PAGES)))
    assert set(shown) == {picture.name for picture in ROOT.glob("docs/images/*.png")}


def test_the_references_are_current():
    for path, text in pages().items():
        assert read(path) == text, "Run `python -m docs.reference`."
