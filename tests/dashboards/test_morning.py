"""The table of fields, left open through a night."""

import shutil
import threading
from contextlib import nullcontext
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import pytest
from assessing import ONE_VARIABLE, assessor
from playwright.sync_api import expect
from support import merged, small_study

import geodask as gd
from geodask.nightly.launching import Launcher
from geodask.store.history import History
from tests.dashboards.driving import MAPS, serving


class Paused(Launcher):
    """It waits in the middle of its run."""

    def __init__(self):
        super().__init__(display=self._listening)
        self.may_go_on = threading.Event()

    def _listening(self):
        return nullcontext(lambda stage, done, _: stage == "Mapping" and self.may_go_on.wait(60))


def test_it_follows_the_folder_and_leads_to_each_history_and_back(tmp_path, tab):
    (folder := tmp_path / "runs").mkdir()
    nights = replace(assessor(tmp_path), history=History(folder / "north"))

    def study(porosity):
        keys = {"reserves": {"porosity": porosity}, "booking": {"class": "contingent", "working_interest": 0.5}}
        return small_study(tmp_path, **merged(ONE_VARIABLE, keys))

    with serving("dashboard", folder, "--port", 0, "--no-browser") as url:
        tab.page.goto(url)
        tab.shows("There is no store in runs yet")
        launcher, row = Paused(), tab.page.locator("tbody", has_text="north")
        (night := threading.Thread(target=replace(nights, launcher=launcher).assess, args=[study(0.2)])).start()
        expect(row.locator(".going")).to_contain_text("Simulating")
        launcher.may_go_on.set()
        night.join()
        expect(row).to_contain_text("Contingent resources of oil (1C, 2C, 3C)")
        best = nights.assess(study(0.25))["totals"]["recoverable"]["P50"]
        expect(row).to_contain_text("+25.0")
        expect(row).to_contain_text("reserves.porosity was 0.2 and is 0.25")
        listed = dict(zip(*tab.download("Download CSV"), strict=True))
        assert [float(listed[name]) for name in ("P50", "P50 by working interest")] == pytest.approx([best, best / 2])

        with pytest.raises(gd.InputError):
            nights.assess(study("none"))
        expect(row.locator(".caveat").first).to_contain_text("failed")
        row.get_by_role("link", name="History").click()
        tab.shows("The last assessments")
        tab.shows("UTC failed")
        nights.assess(study(0.3))
        tab.shows("This is not the latest run")
        tab.page.get_by_role("link", name="All fields").click()
        expect(row).to_contain_text("+20.0")

        late = History(shutil.copytree(folder / "north", folder / "south", symlinks=True))
        late.append({"time": (datetime.now(UTC) - timedelta(hours=27)).isoformat(), "status": "unchanged"})
        expect(tab.page.locator("tbody", has_text="south")).to_contain_text("Overdue")
        (late.folder / ".night-1").touch()
        tab.shows("did not finish")
        tab.page.goto("about:blank")


def test_a_page_that_is_drawn_or_cut_off_says_so_and_comes_back(field, tab):
    arguments, page = ("dashboard", field, "--no-browser", "--port"), tab.page
    with serving(*arguments, 0) as url:
        page.goto(url)
        tab.settled()
        page.evaluate("""(_, root = document.documentElement) =>
          new MutationObserver(() => (window.states ??= []).push(root.dataset.state)).observe(root, {attributes: true})
        """)
        tab.choose("total", "Recoverable oil")
        tab.settled()
        assert "busy" in page.evaluate("states")
    tab.shows("The connection to the server is lost")
    tab.control("total").select_option("Oil in place")
    assert set(page.locator(".card .of").all_inner_texts()) == {"Recoverable oil"}
    with serving(*arguments, url.split(":")[2].strip("/")):
        expect(page.locator("html")).to_have_attribute("data-state", "ready")
        expect(tab.control("total")).to_have_value("Recoverable oil")
        page.goto("about:blank")
    tab.problems[:] = [
        text for text in tab.problems if "CONNECTION_REFUSED" not in text and "connect" not in text.lower()
    ]


def test_the_history_names_the_file_and_shows_only_maps_that_changed(demo, tab, server):
    tab.page.set_viewport_size({"width": 1280, "height": 900})
    tab.page.goto(f"{server}?run=demo&page=History&total=Oil in place&map=porosity")
    tab.shows("licence.pol changed")
    tab.shows("where it changed most")
    tab.drawn()
    boxes = tab.page.locator("h3", has_text="mean of porosity").evaluate_all(
        "all => all.map(x => x.getBoundingClientRect().right)"
    )
    figures = tab.page.evaluate(f"{MAPS}.map(map => Bokeh.index.find_one(map).el.getBoundingClientRect().right)")
    assert len(boxes) == 3 and all(figure <= box + 14 for figure, box in zip(figures, boxes, strict=True))
