"""A server in a process of its own, and a browser's tab that keeps what went wrong."""

import csv
import re
import subprocess
import sys
from contextlib import contextmanager
from urllib.parse import urlsplit

from playwright.sync_api import expect

PATIENCE_MS = 30_000
# From the roots, since the document's own list keeps figures that have left the page.
MODELS = "(window.Bokeh?.documents ?? []).flatMap(each => each.roots()).flatMap(root => [...root.references()])"
_FIGURES = f"{MODELS}.filter(model => model.type == 'Figure')"
_NUMBERS = f"""{_FIGURES}.flatMap(figure => figure.renderers)
  .flatMap(renderer => Object.values(renderer.data_source?.data ?? {{}}))
  .flatMap(column => [...column]).flatMap(cell => ArrayBuffer.isView(cell) ? [...cell] : [cell])
  .filter(Number.isFinite).reduce((sum, number, at) => sum + number * (1 + at % 7), 0)"""
MAPS = f"{_FIGURES}.filter(figure => figure.renderers.some(renderer => renderer.glyph?.type == 'Image'))"
MAP = f"{MAPS}[0]"
_VIEW = f"""() => {{
  const models = {MODELS}, rounded = number => Number(number.toPrecision(5));
  const total = source => Object.values(source?.data ?? {{}}).flatMap(column => [...column])
    .flatMap(cell => ArrayBuffer.isView(cell) ? [...cell] : [cell]).filter(Number.isFinite).reduce((a, b) => a + b, 0);
  const ends = range => [range.start, range.end].map(end => Math.round(end * 10) / 10);
  return {{
    controls: models.filter(model => model.css_classes?.some(name => name.startsWith("choose-")))
      .map(model => [model.css_classes.join(), model.title ?? "", model.value ?? model.active]),
    texts: models.filter(model => model.type.endsWith(".HTML")).map(model => model.text),
    figures: {_FIGURES}.map(figure => figure.renderers.map(renderer => rounded(total(renderer.data_source)))),
    zoom: {MAPS}.slice(0, 1).map(map => [ends(map.x_range), ends(map.y_range)]),
    scene: models.filter(model => "camera" in model.properties)
      .map(model => [model.camera, JSON.stringify(model.figure).length]),
  }};
}}"""

expect.set_options(timeout=PATIENCE_MS)


@contextmanager
def serving(*arguments, module="geodask", **options):
    """Gives the URL that the command prints."""
    command = [sys.executable, "-u", "-m", module, *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, **options) as server:
        try:
            said = ""
            while not (url := re.search(r"http://\S+", said)):
                line = server.stdout.readline()
                assert line, said
                said += line
            yield url[0]
        finally:
            server.terminate()
        said += server.stdout.read()
    # Tornado logs a tab that was closed in the middle of a message, and under an old Bokeh a socket that it refused.
    assert said.count("Traceback") == len(
        re.findall(r"^tornado\.\S+ClosedError|^RuntimeError: .* Web Sockets", said, re.MULTILINE)
    ), said


class Tab:
    def __init__(self, page):
        self.page, self.problems = page, []
        page.set_default_timeout(PATIENCE_MS)
        page.on("console", lambda message: message.type == "error" and self.problems.append(message.text))
        page.on("pageerror", lambda error: self.problems.append(str(error)))
        page.on("dialog", lambda dialog: (self.problems.append("a script opened a dialog"), dialog.dismiss()))
        page.on("request", self._note_request)

    def _note_request(self, request):
        url = urlsplit(request.url)
        if url.scheme not in ("data", "blob", "file") and url.hostname not in ("localhost", "127.0.0.1", "127.0.0.2"):
            self.problems.append(f"a request for {request.url}")

    def shows(self, text):
        expect(self.page.get_by_text(text).filter(visible=True).first).to_be_visible()

    def lacks(self, text):
        expect(self.page.get_by_text(text)).to_have_count(0)

    def drawn(self):
        """Waits until every figure has been painted, and gives their number."""
        painted = "figure => Bokeh.index.find_one(figure)?.has_finished() && Bokeh.index.find_one(figure).bbox.width"
        self.page.wait_for_function(f"{_FIGURES}.length && {_FIGURES}.every({painted})", polling=100)
        expect(self.page.locator(".notice", has_text="cannot be read")).to_have_count(0)
        return self.page.evaluate(f"{_FIGURES}.length")

    def settled(self):
        """Wait until the server has answered, and all is painted."""
        painted = "figure => Bokeh.index.find_one(figure)?.has_finished()"
        ready = "document.documentElement.dataset.state == 'ready'"
        self.page.wait_for_function(f"{ready} && {_FIGURES}.every({painted})", polling=50)

    def view(self):
        """Give all that a reader could tell two tabs apart by."""
        self.settled()
        return self.page.evaluate(_VIEW)

    def zoom(self, left, right, bottom, top):
        self.page.evaluate(f"""() => {{
          {MAP}.x_range.setv({{start: {left}, end: {right}}});
          {MAP}.y_range.setv({{start: {bottom}, end: {top}}});
          Bokeh.index.find_one({MAP}).trigger_ranges_update_event();
        }}""")
        self.settled()

    def click_map(self, x, y):
        self.page.evaluate(f"Bokeh.index.find_one({MAP}).el.scrollIntoView({{block: 'center'}})")
        self.page.mouse.click(*self.on_screen(x, y))
        self.page.wait_for_timeout(400)  # in which Bokeh tells a click from a double one
        self.settled()

    def turn_to(self, title):
        self.page.locator(".choose-page").get_by_role("button", name=title, exact=True).click()
        self.settled()

    def read_through(self):
        """A report draws a figure when it comes near the window. Give their number, once all have come."""
        self.page.set_viewport_size({"width": 1440, "height": self.page.evaluate("document.body.scrollHeight")})
        self.page.wait_for_function(f"{_FIGURES}.length == {self.page.locator('.figure').count()}", polling=100)
        return self.drawn()

    @contextmanager
    def replotting(self):
        """What is done inside must change the plotted numbers."""
        before = self.page.evaluate(_NUMBERS)
        yield
        self.page.wait_for_function(f"before => ![0, before].includes({_NUMBERS})", arg=before, polling=100)
        self.settled()
        self.drawn()

    def control(self, key):
        return self.page.locator(f".choose-{key}").locator("select, input")

    def choose(self, key, value):
        with self.replotting():
            self.control(key).select_option(value)

    def press(self, label):
        with self.replotting():
            self.page.get_by_role("button", name=label).click()

    def sheets(self, paper, only=None):
        """Print a report, or only a part of it, and count the sheets."""
        if only:  # the figures are painted for paper in a bare div, which must stay
            self.page.add_style_tag(content=f"body > :not(header, {only}, div:not([class])) {{ display: none }}")
        return len(re.findall(rb"/Type /Page\b", self.page.pdf(format=paper)))

    def titles(self):
        return self.page.locator(".choose-page button").all_inner_texts()

    def file(self, label, number=0):
        with self.page.expect_download() as download:
            self.page.get_by_text(label, exact=True).nth(number).click()
        return download.value

    def download(self, label, number=0):
        return list(csv.reader(self.file(label, number).path().read_text(encoding="utf-8-sig").splitlines()))

    def cards(self):
        cards = self.page.locator(".card").all()
        return {card.locator(".label").inner_text(): float(card.get_attribute("data-value")) for card in cards}

    def image(self):
        """The map's rows from the bottom up, and its width in the grid's unit."""
        return self.page.evaluate(f"""() => {{
          const {{image: [cells], dw}} = {MAP}.renderers[0].data_source.data, [rows, columns] = cells.shape;
          const row = (_, at) => Array.from(cells).slice(at * columns, (at + 1) * columns);
          return [Array.from({{length: rows}}, row), dw[0]];
        }}""")

    def on_screen(self, x, y):
        """Where a point of the map is in the window."""
        return self.page.evaluate(f"""() => {{
          const view = Bokeh.index.find_one({MAP}), box = view.canvas_view.el.getBoundingClientRect();
          return [box.left + view.frame.x_scale.compute({x}), box.top + view.frame.y_scale.compute({y})];
        }}""")
