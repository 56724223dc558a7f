"""One folder for each capability. `geodask.engine.stage` tells what a folder may hold."""

from geodask.engine.stage import Stage

# In the order in which they print. They run in the order of their NEEDS.
STAGES = [
    Stage("geodask.stages.wells"),
    Stage("geodask.stages.grid"),
    Stage("geodask.stages.horizons"),
    Stage("geodask.stages.zones"),
    Stage("geodask.stages.levels"),
    Stage("geodask.stages.structure"),
    Stage("geodask.stages.logs"),
    Stage("geodask.stages.defaults"),
    Stage("geodask.stages.parameters"),
    Stage("geodask.stages.compartments"),
    Stage("geodask.stages.contacts"),
    Stage("geodask.stages.net"),
    Stage("geodask.stages.samples"),
    Stage("geodask.stages.province"),
    Stage("geodask.stages.surfaces"),
    Stage("geodask.stages.variograms"),
    Stage("geodask.stages.posterior"),
    Stage("geodask.stages.estimates"),
    Stage("geodask.stages.cross_validation"),
    Stage("geodask.stages.categories"),
    Stage("geodask.stages.trends"),
    Stage("geodask.stages.saturation"),
    Stage("geodask.stages.volumes"),
    Stage("geodask.stages.means"),
    Stage("geodask.stages.properties"),
    Stage("geodask.stages.stacks"),
    Stage("geodask.stages.averages"),
    Stage("geodask.stages.audit"),
]
