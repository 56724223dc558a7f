import geodask as gd
from tests.simulation.test_facies_studies import NAMES, facies_study


def test_the_page_draws_each_facies_by_its_name(runs, tmp_path, visit):
    facies = {"names": NAMES | {"4": "<b>silt</b> $$x$$"}}
    gd.run(facies_study(tmp_path, variables={"facies": facies}), runs / "facies.zarr")
    tab = visit("facies", "Facies")
    tab.shows("Vertical proportion curve: channel sand")
    tab.shows("Vertical proportion curve: <b>silt</b> $$x$$")
    tab.drawn()
