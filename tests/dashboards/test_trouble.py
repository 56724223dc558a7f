"""Stores that are missing, unfinished or damaged."""

import re
import shutil

from playwright.sync_api import expect
from support import geodask

from geodask.store.location import Location
from geodask.store.metadata import read_attributes, write_attributes


def test_a_missing_store_is_refused(tmp_path):
    assert "no such store" in geodask("dashboard", tmp_path / "lost.zarr", "--no-browser", expect=2).stderr


# The page is there, but tells the server so only after some seconds. A message has three parts.
SLOW_TO_LOAD = """
const send = WebSocket.prototype.send, parts = [];
WebSocket.prototype.send = function (part) {
  if (parts.push(part) < 3) return;
  const message = parts.splice(0), pass = () => message.forEach(each => send.call(this, each));
  part.includes("document_ready") ? setTimeout(pass, 3000) : pass();
};
"""


def test_a_click_before_the_page_has_loaded_counts(field, tab, visit):
    tab.page.add_init_script(SLOW_TO_LOAD)
    visit("field", "Maps").drawn()
    tab.press("Reserves")
    tab.press("Maps")


def test_progress_is_shown_until_the_result_is_there(field, runs, tab, visit):
    store = Location.of(shutil.copytree(field, runs / "going.zarr"))
    complete = read_attributes(store)

    def advance(share):
        progress = {"stage": "Simulating", "share": share, "updated": complete["created"]}
        write_attributes(store, complete | {"status": "running", "progress": progress})

    advance(0.25)
    tab.page.add_init_script(SLOW_TO_LOAD)
    visit("going", "Maps")
    tab.shows("Simulating: 25%")
    advance(0.75)
    tab.shows("Simulating: 75%")
    write_attributes(store, complete)
    tab.drawn()
    tab.lacks("not complete")


def test_damage_gives_a_message(field, runs, visit):
    shutil.rmtree(shutil.copytree(field, runs / "holed.zarr") / "maps/thickness/mean/c")
    (shutil.copytree(field, runs / "torn.zarr") / "zarr.json").write_text("{")
    removed = shutil.copytree(field, runs / "removed.zarr")
    tab = visit("holed", "Maps")
    tab.shows("is damaged")
    tab.control("run").select_option("torn.zarr")
    tab.shows("its zarr.json is damaged")
    tab.control("run").select_option("removed.zarr")
    tab.drawn()
    shutil.rmtree(removed)
    tab.shows(re.compile("there is no (such store|run 'removed.zarr')", re.IGNORECASE))


def test_a_store_that_is_being_copied_gets_its_volumes_once_it_is_whole(field, runs, tab, server):
    shutil.copytree(field, runs / "copied.zarr", ignore=shutil.ignore_patterns("totals"))
    tab.page.goto(server)
    expect(row := tab.page.locator("tbody", has_text="copied.zarr")).to_contain_text("It cannot be read")
    shutil.copytree(field / "totals", runs / "copied.zarr/totals")
    expect(row).to_contain_text("Oil in place")
