"""Models and their parts as Python objects. Each takes the keys of its table in a model file."""

from plantrel.common.maintenance import MaintenanceJob
from plantrel.models.specs import blocks, chain, load_shape, simulation, spares, stages, station, units
from plantrel.models.specs.durations import Duration, Erlang, Exponential, Fixed, Gamma, Lognormal, Weibull

__all__ = [
    "Ageing",
    "Block",
    "Blocks",
    "Cause",
    "Chain",
    "CommonCause",
    "Duration",
    "Erlang",
    "Exponential",
    "FailureMode",
    "Fixed",
    "Gamma",
    "Limit",
    "LoadShape",
    "Lognormal",
    "MaintenanceJob",
    "Priority",
    "Season",
    "Simulation",
    "Spares",
    "Stages",
    "Station",
    "Transition",
    "Unit",
    "Weibull",
]

Block = blocks.BlockSpec
Blocks = blocks.BlocksSpec
Chain = chain.ChainSpec
Transition = chain.TransitionSpec
LoadShape = load_shape.LoadShapeSpec
Season = load_shape.SeasonSpec
Simulation = simulation.SimulationSpec
FailureMode = spares.FailureModeSpec
Priority = spares.PrioritySpec
Spares = spares.SparesSpec
Stages = stages.StagesSpec
Station = station.StationSpec
Ageing = units.AgeingSpec
Cause = units.CauseSpec
CommonCause = units.CommonCauseSpec
Limit = units.LimitSpec
Unit = units.UnitSpec
