import subprocess
import sys

import holoviews as hv
import numpy as np
import pytest
from geodask.dashboards import Run, figures


@pytest.mark.slow
def test_figures_render_in_a_plain_script(field):
    script = f"""
from geodask.dashboards import Run, figures
import holoviews as hv
print(hv.render(figures.exceedance_curve(Run({str(field)!r}))).xaxis.axis_label)
"""
    assert "(MMSTB)" in subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout


def test_azimuth_30_runs_north_north_east(make_run):
    variogram = {"structures": [{"model": "spherical", "sill": 1, "range": [300, 40], "angles": [30]}]}
    model = {"variogram": variogram}
    study = {"data": None, "reserves": None, "realizations": 2, "grid": {"shape": [90, 80]}}
    store = make_run("oblique", variables={"thickness": model, "porosity": None}, **study)
    plot = hv.render(figures.field_map(Run(store), "thickness", "realization"))
    assert plot.y_range.start < plot.y_range.end
    cells = plot.renderers[0].data_source.data["image"][0]  # Bokeh draws the first row at the bottom

    def roughness(east, north):
        return np.mean((np.roll(cells, (-north, -east), (0, 1)) - cells)[6:-6, 6:-6] ** 2)

    assert roughness(3, 5) < 0.6 * min(roughness(5, 3), roughness(-3, 5))
