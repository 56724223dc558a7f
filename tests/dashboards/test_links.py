"""The address and the view agree, whatever is done to either."""

import os
import random
from urllib.parse import parse_qs, urlsplit

import pytest
from geodask.dashboards.state import CAMERA, SECTION, ZOOM, Camera, State, choice
from hypothesis import given
from hypothesis import strategies as st
from playwright.sync_api import expect

import geodask as gd
from tests.dashboards.driving import MAP, MAPS, MODELS

SEED, LENGTH = (int(os.environ.get(f"GEODASK_WALK_{name}", 1)) for name in ("SEED", "LENGTH"))
SYN_5 = 520_116, 6_713_118
MARK = f"Object.values({MAP}.renderers.at(-1).data_source.data).flat()"


@pytest.fixture
def demo_tab(demo, tab, server):
    def go(query):
        tab.page.goto(f"{server}?run=demo&{query}")
        tab.settled()
        return tab

    return go


@given(
    st.lists(
        st.text(min_size=1).map(str.strip).filter(lambda x: x and "\n" not in x), unique=True, min_size=1, max_size=5
    ),
    st.text(min_size=1),
)
def test_a_state_survives_its_address(stops, text):
    camera, zoom = Camera((1, -2, 0.5), (0, 0, 0), (0, 0, 1)), ((461_500.5, 461_700), (-1.25, 3))
    state = (
        State().having(SECTION, tuple(stops)).having(CAMERA, camera).having(ZOOM, zoom).having(choice("a", ""), text)
    )
    again = State.of(state.query)
    assert (again, again.get(SECTION), again.get(CAMERA), again.get(ZOOM)) == (state, tuple(stops), camera, zoom)


def test_a_link_has_the_cell_and_the_zoom_and_the_cell_follows_the_controls(demo, demo_tab, colleague):
    tab, maps = demo_tab("page=Maps&variable=porosity"), gd.open(demo)["maps/porosity"]
    tab.zoom(519_000, 522_000, 6_711_500, 6_714_300)
    tab.click_map(*SYN_5)
    cell = {axis: int(parse_qs(urlsplit(tab.page.url).query)[axis][0]) for axis in "xy"}
    place = [float(maps[name].isel(cell)) for name in ("easting", "northing")]
    assert tab.page.evaluate(MARK) == pytest.approx(place) and place == pytest.approx(SYN_5, abs=180)
    assert colleague(tab.page.url) == tab.view() and "zoom=519000" in tab.page.url
    tab.page.locator(".choose-z .noUi-handle").press("ArrowRight")
    for key, value in (("statistic", "standard deviation"), ("cut", "Section west–east")):
        tab.choose(key, value)
        tab.shows(f"x = {round(place[0], 2):,.10g}, y = {round(place[1], 2):,.10g}. Layer 7, in Middle")
        medians = f"{MODELS}.map(x => x.label?.value).filter(x => x?.startsWith?.('q50'))"
        [median] = tab.page.evaluate(medians)
        assert float(median[4:]) == pytest.approx(float(maps["quantile"].isel(q=1, z=6, **cell)), rel=1e-3)


def test_a_realization_that_is_not_kept_says_so_and_a_case_brings_the_map_back(demo, demo_tab):
    cases = gd.open(demo).attrs["findings"]["cases"]["in_place"]
    absent = next(number for number in range(3, 16) if number not in cases.values())
    tab = demo_tab(f"page=Maps&variable=porosity&statistic=realization&realization={absent}")
    tab.shows(f"Realization {absent} is not stored")
    tab.page.get_by_role("button", name="P10 case").click()
    tab.shows(f"Realization {cases['P10']}, the P10 case")
    tab.lacks("is not stored")
    assert tab.drawn() == 2


def test_the_maps_name_what_they_show(demo_tab):
    tab = demo_tab("page=Maps&variable=facies&statistic=realization&beside=realization")
    for text in ("Realization 0", "Realization 1", "One cell"):
        tab.shows(text)
    names, dots = tab.page.evaluate(f"""['Text', 'Scatter'].map(type =>
      Object.values({MAP}.renderers.find(x => x.glyph.type == type).data_source.data).at(-1))""")
    assert names == [f"SYN-{number}" for number in range(1, 8)] and len(dots) == 7 and tab.drawn() == 3
    demo_tab("page=Maps&variable=oil_column").shows("The oil alone, as a thickness")


def test_a_map_of_facies_does_not_widen_the_page_of_a_phone(tab, demo_tab):
    tab.page.set_viewport_size({"width": 390, "height": 800})
    demo_tab("page=Maps&variable=facies").drawn()
    assert tab.page.evaluate("document.documentElement.scrollWidth") == 390


def test_back_and_forward_work_and_each_page_keeps_its_own_choices(demo_tab):
    tab, views = demo_tab("page=Maps"), []
    for step in (lambda: tab.choose("variable", "sw"), lambda: tab.turn_to("Facies"), lambda: tab.turn_to("Maps")):
        views.append((tab.view(), tab.page.url))
        step()
    expect(tab.control("variable")).to_have_value("sw")
    assert "statistic" not in views[2][1] and "variable=facies" in views[2][1]
    for move, number in (("back", 2), ("back", 1), ("back", 0), ("forward", 1)):
        getattr(tab.page, f"go_{move}")()
        assert (tab.view(), tab.page.url) == views[number]


def test_the_marked_tab_is_the_page_that_shows_in_a_run_with_other_pages(field, demo_tab):
    tab = demo_tab("page=Maps")
    marked = tab.page.locator(".choose-page .bk-active")
    tab.choose("run", "field.zarr")
    expect(marked).to_have_text("Maps")
    tab.page.go_back()
    tab.shows("Statement")
    expect(marked).to_have_text("Maps")


def test_the_camera_stays_through_cuts_and_is_in_the_link(demo_tab):
    tab = demo_tab("page=3-D")
    scene, eye = tab.page.locator(".drawing"), "place => Object.values(place._fullLayout.scene._scene.getCamera().eye)"
    for drawings, (axis, drag) in enumerate((("x", 150), ("y", -260)), 1):
        expect(scene).to_have_attribute("data-drawings", str(drawings))
        left, top = (scene.bounding_box()[key] + 400 for key in "xy")
        tab.page.mouse.move(left, top)
        tab.page.mouse.down()
        tab.page.mouse.move(left + drag, top, steps=2)
        tab.page.mouse.up()
        tab.page.wait_for_timeout(300)
        tab.settled()
        turned = scene.evaluate(eye)
        tab.page.locator(f".choose-from_{axis} .noUi-base").click(force=True)
        expect(scene).to_have_attribute("data-drawings", str(drawings + 1))
        assert scene.evaluate(eye) == pytest.approx(turned, abs=0.01)
    tab.settled()
    tab.page.reload()
    expect(scene).to_have_attribute("data-drawings", "1")
    assert scene.evaluate(eye) == pytest.approx(turned, abs=0.01)


def test_a_section_is_picked_on_the_map_or_from_the_list(demo_tab, colleague):
    tab = demo_tab("page=Field")
    for name in ("facies", "porosity", "sw"):
        tab.shows(f"SYN-1: {name}")
    tab.click_map(SYN_5[0] + 40, SYN_5[1])
    tab.click_map(523_500, 6_711_300)
    tab.page.locator(".choose-section input").click()
    tab.page.locator(".choose-section").get_by_role("option", name="SYN-3").click()
    tab.page.wait_for_url("**SYN-3*")
    first, point, last = State.of(urlsplit(tab.page.url).query).get(SECTION)
    assert (first, last) == ("SYN-5", "SYN-3") and list(map(float, point.split())) == pytest.approx(
        [523_500, 6_711_300], abs=30
    )
    assert colleague(tab.page.url) == tab.view()
    for section, message in (("SYN-5, SYN-3", "which is not here"), ("0 0; 10 10", "lies outside the field")):
        demo_tab(f"page=Field&section={section}").shows(message)
        assert tab.page.evaluate(f"{MAPS}.length") >= 2


@pytest.mark.parametrize(
    ("query", "message"),
    [
        ("page=History&before=2020-01-01T020000Z.zarr", "The link has Before '2020-01-01T020000Z.zarr'"),
        ("page=Maps&variable=gone&zoom=1,2", "The link has Variable 'gone', which is not here. This shows 'facies'"),
        ("page=Province", "the page 'Province', which this run lacks"),
    ],
)
def test_a_link_to_what_is_gone_says_so(demo_tab, query, message):
    demo_tab(query).shows(message)


def take_a_step(tab, choices):
    """Use any one control of the page, as a hand would."""
    page, kinds = tab.page, "select, .noUi-handle, .bk-spin-btn-up, .bk-btn-primary"
    controls = [x for x in page.locator(kinds).filter(visible=True).all() if x.is_enabled()][1:]  # but for the run
    has_map = page.evaluate(f"{MAPS}.length") and any(f"page={title}&" in page.url for title in ("Maps", "Field"))
    control = choices.choice([*controls, *["click", "zoom"] * 2 * bool(has_map)])
    if isinstance(control, str):
        left, right, bottom, top = page.evaluate(f"[{MAP}.x_range, {MAP}.y_range].flatMap(x => [x.start, x.end])")
        x, y = (low + (high - low) * choices.uniform(0.3, 0.7) for low, high in ((left, right), (bottom, top)))
        tab.click_map(x, y) if control == "click" else tab.zoom(
            *(round(end) for end in ((left + x) / 2, (right + x) / 2, (bottom + y) / 2, (top + y) / 2))
        )
    elif options := control.locator("option:not(:checked)").all_inner_texts():
        control.select_option(label=choices.choice(options))
    elif "noUi" in control.get_attribute("class"):
        control.press(choices.choice(["ArrowLeft", "ArrowRight"]))
    else:
        control.click()


def test_after_each_step_of_a_random_walk_a_colleague_sees_the_same(demo_tab, colleague):
    tab, choices, addresses = demo_tab(""), random.Random(SEED), set()
    for title in tab.titles():
        tab.turn_to(title)
        for _ in range({"Maps": 9, "Field": 3, "3-D": 2, "History": 2}.get(title, 1) * LENGTH):
            take_a_step(tab, choices)
            view, address = tab.view(), None
            while address != tab.page.evaluate("location.href"):  # a slider's address may follow a moment later
                seen = colleague(address := tab.page.evaluate("location.href"))
            assert seen == view, address
            assert not any("The link has" in text or "cannot be read" in text for text in view["texts"])
            addresses.add(tab.page.url)
    assert len(addresses) > 15
