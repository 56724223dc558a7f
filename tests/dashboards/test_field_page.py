import numpy as np
import pytest
from fields import blocks
from geodask.dashboards import Run, figures
from geodask.dashboards.field import Field
from geodask.dashboards.figures.facies_colours import facies_colours
from geodask.dashboards.pages.field import route_of
from geodask.dashboards.plan import Plan
from geodask.dashboards.solid import Solid
from playwright.sync_api import expect
from reserves.shapes import CREST, CURVATURE, EAST, WEST, X, Y, brooks_corey, study, write_logs

import geodask as gd

WELL = "<b>W0 $$a$$"


@pytest.fixture(scope="module")
def dome(runs, tmp_path_factory):
    folder = tmp_path_factory.mktemp("dome")
    keys = write_logs(folder, lambda x, depths, *_: brooks_corey(2055 - depths, 0.15, 2, 0.7))
    (folder / "logs.csv").write_text((folder / "logs.csv").read_text().replace("W0", WELL))
    keys["zones"]["Main"]["layers"] = 5
    keys["grid"] = {"shape": [40, 40], "origin": [X.min() + 15, Y.min() + 15], "spacing": [50, 50]}
    keys["variables"] = {"phi": {}, "sw": {"method": "saturation_height"}}
    keys["reserves"] = {
        "porosity": "phi",
        "water_saturation": "sw",
        "contact": {"distribution": "uniform", "min": 2050, "max": 2060},
        "compartments": {"West": {"polygon": WEST}, "East": {"polygon": EAST, "contact": 2030}},
    }
    gd.run(study(folder, as_field=True, keep=1, **keys), runs / "dome.zarr")
    return Run(runs / "dome.zarr")


def test_the_chance_of_oil_is_that_of_the_contact_lying_below_the_top(dome):
    field, contacts = Field(dome), dome["reserves"]["contact"].values
    levels = np.where(field.centres[..., :1] < 0, contacts, 2030)
    # Oil begins at the entry height. That is 2 m, but no well crosses it, so some draws have 5 m.
    least, most = ((levels - height > field.top[..., None]).mean(axis=-1) for height in (8, 0))
    chance = dome["maps/oil_column"]["exceedance"].values[0]
    assert np.all((least <= chance + 1e-6) & (chance <= most + 1e-6))
    np.testing.assert_allclose(field.contact("contact")[1, 0, [0, -1]], [np.median(contacts), 2030])


def test_a_section_is_smooth_and_named_and_lies_at_the_dome_s_true_depths(dome):
    field = Field(dome)
    route = field.traverse(route_of(["-600 -450", "600, 450"], field))
    top = CREST + CURVATURE * (route.distances - 750) ** 2
    found = field.layer_depths(route)[[0, -1], [0, 1]]
    np.testing.assert_allclose(found, [top, top + 30], atol=0.15)
    np.testing.assert_allclose((wells := route_of(["W1", "W2"], field))[1:3], [[-420, 150], [500, -260]])
    section = figures.depth_section(dome, wells)
    assert set(field.horizons) <= {name for labels in section.Labels for name in labels["name"]}
    assert len(section.Scatter.Picks) >= 4


def test_a_blocked_log_is_the_mean_of_the_readings_in_its_cell(dome):
    logs = dome["logs/phi"].to_dataframe().query("well == 'W1'")
    assert len(logs) == 60
    np.testing.assert_allclose(logs["blocked"], logs["value"].to_numpy().reshape(5, 12).mean(axis=1).repeat(12), 5e-3)


def test_the_skin_of_the_grid_encloses_its_rock(dome):
    solid = Solid(dome, None)
    values = solid.thinned(dome["maps/phi"]["mean"])
    for first, cells in (((0, 0, 0), (40, 40, 5)), ((10, 20, 2), (30, 20, 3))):
        corners, (i, j, k) = solid.skin(values, first).corners, cells
        assert len(corners) == 2 * (i * j + j * k + i * k)
        tops, bases = corners[: 2 * i * j, :, 2].mean(axis=1).reshape(2, -1)
        np.testing.assert_allclose(bases - tops, 6 * k, rtol=1e-4)
        assert corners[..., 0].min() == pytest.approx(X.min() - 10 + 50 * first[0])


def test_the_solid_turns_is_cut_and_is_stretched(dome, visit):
    tab = visit("dome", "3-D", exaggeration=2)
    scene = tab.page.locator(".drawing")

    def state():
        return scene.evaluate("p => [p.data[0].i.bdata.length, p.layout.scene]")

    expect(scene).to_have_attribute("data-drawings", "1")
    faces, before = state()
    left, top = (scene.bounding_box()[key] + 300 for key in "xy")
    tab.page.mouse.move(left, top)
    tab.page.mouse.down()
    tab.page.mouse.move(left + 150, top, steps=2)
    tab.page.mouse.up()
    tab.control("exaggeration").select_option("1")
    expect(scene).to_have_attribute("data-drawings", "2")
    tab.page.locator(".choose-from_x .noUi-base").click(force=True)
    expect(scene).to_have_attribute("data-drawings", "3")
    fewer, after = state()
    assert 0.4 * faces < fewer < 0.7 * faces
    assert after["camera"]["eye"] != pytest.approx(before["camera"]["eye"], abs=0.05)
    heights = [each["aspectratio"]["z"] / each["aspectratio"]["x"] for each in (before, after)]
    assert heights[0] == pytest.approx(2 * heights[1])


def test_the_page_draws_and_follows_its_controls(dome, visit):
    tab = visit("dome", "Field", section=f"W1; {WELL}")
    assert tab.drawn() == 6
    tab.shows(f"{WELL}: phi")
    expect(tab.page.locator(".choose-section b")).to_have_count(0)
    expect(tab.page.locator(".choose-section")).to_contain_text(WELL)
    tab.choose("property", "sw")
    tab.choose("well", "W2")
    visit("dome", "Field", section="nowhere").shows("Section 'nowhere', which is not here")
    visit("dome", "Reserves").shows("From the rock to the surface")
    tab.shows("Against the contact")


def test_the_next_well_has_a_map_and_a_table(make_run, visit):
    make_run("many", realizations=96, keep=0)
    tab = visit("many", "Next well")
    assert tab.drawn() == 1
    header, best, *_ = tab.download("Download CSV")
    assert 0 < float(best[header.index("variance removed (%)")]) < 100


def test_a_link_to_a_run_that_is_gone_shows_no_other_s_volumes(dome, visit):
    tab = visit("gone")
    tab.shows("There is no run 'gone.zarr' here")
    assert tab.page.locator(".card").count() == 0


def test_a_mirrored_corner_point_grid_is_drawn_on_the_map(tmp_path):
    blocks.write_grdecl(tmp_path / "grid.grdecl", cells := blocks.blocks(True), "FIPNUM\n" + "5*1 4*2\n" * 30 + "/\n")
    gd.run(blocks.study(tmp_path), tmp_path / "run.zarr")
    field = Field(run := Run(tmp_path / "run.zarr"))
    np.testing.assert_allclose(field.top, cells.top(np.arange(len(cells.active))), atol=1e-3)
    for figure in (figures.structure_map(run), figures.chance_map(run)):
        assert figure.Image.I.range(0) == pytest.approx(field.extent[0])
    plan, maps = Plan(run), run["maps/oil_column"]
    on_map = np.stack([maps["easting"], maps["northing"]], axis=-1)
    shown = plan.picture(maps["mean"], (None, None), (400, 400)).at(on_map[..., 0], on_map[..., 1])
    np.testing.assert_array_equal(shown, maps["mean"])
    assert len(figures.depth_section(run, field.through_the_crest()).Curve) > 2


def test_facies_have_the_colours_of_their_rock_and_no_two_share_one():
    colours = facies_colours(["Shale", "A", "Channel sand", "Sand", "Dune", "Coal"])
    assert (colours[0], colours[2], len(set(colours))) == ("#6f8f7b", "#F0E442", 6)
