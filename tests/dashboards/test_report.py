import holoviews as hv
import numpy as np
import pytest
from assessing import ONE_VARIABLE
from geodask.dashboards import Run, figures
from geodask.dashboards.reporting.glyphs import describe_figure
from support import geodask, small_study, write_csv

import geodask as gd
from tests.provinces.studies import small_province

KRIGED = {"method": "kriging", "thresholds": None}


@pytest.fixture(scope="module")
def tested(make_run, tmp_path_factory):
    folder = tmp_path_factory.mktemp("tested")
    places = np.array([[25, 35], [205, 45], [115, 105], [35, 165], [195, 175]])
    names = ["<i>A", "B", "C", "D", "E"]
    write_csv(folder / "wells.csv", well=names, x=places[:, 0], y=places[:, 1], thickness=[9, 14, 12, 17, 11])
    store = make_run("tested", folder, variables={"porosity": None}, reserves={"porosity": 0.2})
    geodask("validate", folder / "study.toml", "--out", store, "--order", ",".join(names), "--realizations", 32)
    return store


def test_the_blind_wells_have_a_page(tested, visit):
    tab = visit("tested", "Blind wells")
    assert tab.drawn() == 2
    tab.shows("Each of 5 wells was predicted from the others")
    assert [(row[0], float(row[4])) for row in tab.download("Every figure")[1:3]] == [("<i>A", 9), ("B", 14)]


@pytest.mark.slow
def test_a_night_s_report_takes_up_a_test_that_was_made_beside_the_study(tmp_path):
    study = small_study(tmp_path, **ONE_VARIABLE)
    (history := tmp_path / "far/away").mkdir(parents=True)
    geodask("assess", study, "--history", history)
    geodask("validate", study, "--realizations", 16, "--folds", 2, cwd=tmp_path)
    geodask("assess", study, "--history", history)
    assert "was predicted from the others" in (history / "latest.html").read_text()


def test_the_first_page_has_the_answer_and_prints_on_one_sheet(tested, tab, tmp_path):
    geodask("report", tested, "-o", tmp_path / "report.html")
    tab.page.goto((tmp_path / "report.html").as_uri())
    first = tab.page.locator(".summary")
    first.locator("canvas").first.wait_for()
    middle = float(gd.open(tested)["totals/in_place"].median())
    assert float(first.locator(".card.P50").get_attribute("data-value")) == pytest.approx(middle)
    for text in ("What drives the range", "Each of 5 wells", "variogram of thickness", "Given as exact: porosity"):
        assert text in first.inner_text()
    assert [tab.sheets(paper, ".summary") for paper in ("A4", "Letter")] == [1, 1]


@pytest.mark.parametrize("kind", ["field", "province", "without oil", "kriged", "comparison"])
def test_a_report_prints_whole_and_reads_on_a_phone(field, tested, tab, tmp_path, kind):
    store, page = {"field": field}.get(kind, tmp_path / "run.zarr"), tmp_path / "report.html"
    studies = {
        "province": lambda: small_province(tmp_path),
        "without oil": lambda: small_study(tmp_path, reserves=None),
        "kriged": lambda: small_study(tmp_path, reserves=None, variables={"porosity": None, "thickness": KRIGED}),
    }
    if kind in studies:
        gd.run(studies[kind](), store)
    geodask(*(("compare", field, tested) if kind == "comparison" else ("report", store)), "-o", page)
    tab.page.set_viewport_size({"width": 390, "height": 800})
    tab.page.goto(page.as_uri())
    tab.drawn()
    assert tab.page.evaluate("document.documentElement.scrollWidth") == 390
    assert min(tab.page.locator("p").evaluate_all("all => all.map(x => x.clientWidth)")) > 120
    assert kind == "comparison" or tab.page.locator(".summary .figure").count() == 1
    assert tab.sheets("A4") > 1
    colours = "canvas => new Set(canvas.getContext('2d').getImageData(0, 0, canvas.width, canvas.height).data).size"
    found = tab.page.locator(".on-paper").evaluate_all(f"all => all.map({colours})")
    assert len(found) == tab.page.locator(".figure").count() and min(found) > 50
    assert kind == "comparison" or tab.sheets("Letter", ".summary") == 1


def test_long_numbers_are_printed_whole_and_leave_the_first_page_one_sheet(tab, tmp_path):
    tall = [[500, 6600], [600, 6600], [600, 6900], [500, 6900]]
    gd.run(small_province(tmp_path, {"reserves": [3000, 8000, 1500, 4000]}, outline=tall), tmp_path / "run.zarr")
    geodask("report", tmp_path / "run.zarr", "-o", tmp_path / "report.html")
    tab.page.goto((tmp_path / "report.html").as_uri())
    tab.drawn()
    tab.sheets("A4")
    tab.page.emulate_media(media="print")
    for width in range(700, 801, 20):  # of the usual papers, within their margins
        tab.page.set_viewport_size({"width": width, "height": 900})
        assert tab.page.locator(".scroll").evaluate_all("all => all.every(x => x.scrollWidth <= x.clientWidth + 1)")
        assert tab.page.evaluate("document.documentElement.scrollWidth") == width
    assert tab.sheets("Letter", ".summary") == 1


def test_a_report_s_figure_has_the_extent_that_holoviews_gives_it(tested):
    run = Run(tested)
    for figure in (figures.field_map(run, "thickness"), figures.blind_wells(run, "thickness"), figures.tornado(run)):
        described, plot = describe_figure(figure), hv.render(figure)
        assert len(described["layers"]) == len(figure)
        for ours, theirs in ((described["x_range"], plot.x_range), (described["y_range"], plot.y_range)):
            assert ours == pytest.approx([theirs.start, theirs.end], abs=0.02 * abs(theirs.end - theirs.start))
