"""Panel pages and HoloViews figures. They read stores and nothing else.

In a notebook:

    from geodask.dashboards import Run, figures
    figures.exceedance_curve(Run("zone-a.zarr"))
"""

from . import figures
from .run import Run

__all__ = ["Run", "figures"]
