"""Every figure is a function from a `Run` to a HoloViews object."""

from .data import (
    accuracy_plot,
    histogram_reproduction,
    location_map,
    sample_histogram,
    variogram,
    variogram_reproduction,
)
from .maps import cell_distribution, field_map
from .means import distribution_fan, mean_histograms, penalty_map
from .reserves import convergence, exceedance_curve, part_ranges, tornado, total_histogram
from .variograms import directional_variogram, tolerance_penalty, variogram_map

__all__ = [
    "accuracy_plot",
    "cell_distribution",
    "convergence",
    "directional_variogram",
    "distribution_fan",
    "exceedance_curve",
    "field_map",
    "histogram_reproduction",
    "location_map",
    "mean_histograms",
    "part_ranges",
    "penalty_map",
    "sample_histogram",
    "tolerance_penalty",
    "tornado",
    "total_histogram",
    "variogram",
    "variogram_map",
    "variogram_reproduction",
]
