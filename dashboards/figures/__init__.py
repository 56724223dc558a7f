"""Every figure is a function from a `Run` to a HoloViews object."""

from .data import (
    accuracy_plot,
    histogram_reproduction,
    location_map,
    sample_histogram,
    variogram,
    variogram_reproduction,
)
from .facies import bed_thickness, facies_proportions, proportion_curve
from .faults import allan_diagram, velocity_histogram
from .forecast import cumulative_forecast, option_gains, rate_forecast, recovery_factors, updated_in_place
from .maps import cell_distribution, field_map
from .means import distribution_fan, drawn_histograms, mean_histograms, penalty_map
from .province import field_sizes, oil_above_size, province_map
from .reserves import against_contact, convergence, exceedance_curve, part_ranges, tornado, total_histogram
from .sections import depth_section, saturation_height, well_log
from .structure import block_map, chance_map, fault_map, structure_map
from .surfaces import cross_section, surface_map
from .validation import blind_wells, drilling_replay
from .variograms import directional_variogram, tolerance_penalty, variogram_map

__all__ = [
    "accuracy_plot",
    "against_contact",
    "allan_diagram",
    "bed_thickness",
    "blind_wells",
    "block_map",
    "cell_distribution",
    "chance_map",
    "convergence",
    "cross_section",
    "cumulative_forecast",
    "depth_section",
    "directional_variogram",
    "distribution_fan",
    "drawn_histograms",
    "drilling_replay",
    "exceedance_curve",
    "facies_proportions",
    "fault_map",
    "field_map",
    "field_sizes",
    "histogram_reproduction",
    "location_map",
    "mean_histograms",
    "oil_above_size",
    "option_gains",
    "part_ranges",
    "penalty_map",
    "proportion_curve",
    "province_map",
    "rate_forecast",
    "recovery_factors",
    "sample_histogram",
    "saturation_height",
    "structure_map",
    "surface_map",
    "tolerance_penalty",
    "tornado",
    "total_histogram",
    "updated_in_place",
    "variogram",
    "variogram_map",
    "variogram_reproduction",
    "velocity_histogram",
    "well_log",
]
