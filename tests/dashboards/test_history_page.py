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
    geodask("compare", *(history.folder / name for name in names[:2]), "-o", tmp_path / "change.html")
    assert "Difference: mean of thickness" in (tmp_path / "change.html").read_text()
