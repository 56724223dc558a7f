import producing
from assessing import assessor
from support import geodask, small_study

import geodask as gd
from geodask.store.history import History
from geodask.store.location import Location
from geodask.store.summary import summarize
from tests.dashboards.driving import serving


def test_the_history_page_and_the_comparison_draw(tmp_path, tab):
    history, names = History(tmp_path / "history"), []
    for day in (1, 2, 3):
        names.append(history.free_name(time := f"2026-03-0{day}T02:00:00+00:00"))
        gd.run(
            small_study(tmp_path, seed=day, variables={"porosity": None}, reserves={"porosity": 0.2}),
            history.folder / names[-1],
        )
        totals = summarize(Location.of(history.folder / names[-1]))["totals"]
        history.append({"time": time, "status": "changed", "store": names[-1], "totals": totals})
    with serving("dashboard", history.folder, "--port", 0, "--no-browser") as url:
        tab.page.goto(f"{url}?page=History")
        tab.drawn()
        tab.choose("before", names[0])
        tab.page.get_by_text("seed: 1 → 3").wait_for()
        tab.choose("after", names[1])
        assert "2026-03-01T020000Z-to-2026-03-02T020000Z" in tab.file("Download CSV").suggested_filename
    geodask("compare", *(history.folder / name for name in names[:2]), "-o", tmp_path / "change.html")
    assert "Difference: mean of thickness" in (tmp_path / "change.html").read_text()


def test_the_waterfall_is_on_the_history_page_and_in_the_statement(tmp_path, tab):
    for contact, bo in ((2010, 1.2), (2012, 1.2), (2012, 1.5)):
        reserves = {"contact": contact, "formation_volume_factor": bo, "porosity": 0.2}
        producing.write_history(tmp_path, rate=30)
        outcome = assessor(tmp_path).assess(producing.study(tmp_path, reserves=reserves, booking={"class": "reserves"}))
    first = History(tmp_path / "history").runs()[0]["store"]
    with serving("dashboard", tmp_path / "history", "--port", 0, "--no-browser") as url:
        tab.page.goto(f"{url}?page=History&unit=MMSTB&total=Oil in place&before={first}")
        tab.drawn()
        tab.page.get_by_text("the sums of 2 nights").wait_for()
        # 2 m of 48 hectares, with a porosity of 0.2, an Sw of 0.25 and a Bo of 1.2, are 0.7548 MMSTB.
        assert "0.7548" in tab.page.locator("tr", has_text="reserves.contact was 2010").first.inner_text()
        tab.page.goto(f"{url}?page=Statement")
        tab.drawn()
        tab.page.get_by_text("Reserves at 2023-12-31").wait_for()
    geodask("report", outcome["store"], "-o", tmp_path / "report.html")
    tab.page.goto((tmp_path / "report.html").as_uri())
    assert "2P" in tab.page.locator(".summary").inner_text()
    assert "-144,000" in tab.page.locator("tr", has_text="formation_volume_factor was 1.2").last.inner_text()
