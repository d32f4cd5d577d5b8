"""Simulate a model: run each study that it asks for, and put the estimates into a result."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cache, partial

import numpy as np

from plantrel.common.errors import PlantrelError
from plantrel.common.types import Mapper, Progress, no_progress
from plantrel.models.result import Result
from plantrel.models.simulate.batches import Effort, Study, TooManyEvents, gather, on_all_cores
from plantrel.models.simulate.blocks import blocks_process
from plantrel.models.simulate.first_failure import FirstFailureStudy, events_to_first_failure
from plantrel.models.simulate.horizon import HorizonStudy, horizon_study
from plantrel.models.simulate.load import load_study
from plantrel.models.simulate.long_run import MIN_RUNS, long_run_study
from plantrel.models.simulate.outcome import Outcome
from plantrel.models.simulate.process import MAX_LEVELS, Process
from plantrel.models.simulate.spares import spares_process
from plantrel.models.simulate.stations import chain_process, station_process
from plantrel.models.simulate.stress import StateSamplingStudy, state_sampling_study
from plantrel.models.simulate.tallies import Tally
from plantrel.models.specs.blocks import BlocksSpec
from plantrel.models.specs.chain import ChainSpec
from plantrel.models.specs.common import ModelSpec
from plantrel.models.specs.spares import SparesSpec
from plantrel.models.specs.station import StationSpec
from plantrel.models.station.plant import STRESS_NOTE, shared_stress

DEFAULT_RELATIVE_ERROR = 0.01
EVENTS_PER_LONG_RUN_HISTORY = 20
"""The long run has no horizon, so each history asked for buys this many of its events."""
MAX_SPREAD = 100
_EVENTS_PER_STRESS = 20
"""A run draws one stress, and most of the error comes from that draw, so runs are many and short."""
_MIN_FIRST_FAILURES = 200
_MAX_FIRST_FAILURE_EVENTS = 50_000_000


def simulate(
    spec: ModelSpec, *, progress: Progress | None = None, map_batches: Mapper | None = None, long_run: bool = True
) -> Result:
    """Simulate what the model asks for, with a standard error for each figure.

    `map_batches` is like the built-in `map`, and may run the batches anywhere; the result is the same. With `long_run`
    false, only the times, the mission and the load are simulated, and not the steady values or the MTTF.
    """
    _refuse_extreme_spreads(spec)
    asked = spec.simulation
    effort = Effort(asked.seed, asked.relative_error or DEFAULT_RELATIVE_ERROR, asked.histories, asked.max_histories)
    work = _Work(effort, map_batches or on_all_cores, progress or no_progress)
    if isinstance(spec, StationSpec):
        _simulate_station(spec, work, long_run)
    else:
        process = _process(spec)
        if spec.times or spec.mission_time:
            work.over_horizon(process, spec)
        if long_run:
            work.in_the_long_run(process)
            work.to_first_failure(process)
    return work.outcome.result(spec)


def _simulate_station(spec: StationSpec, work: _Work, long_run: bool) -> None:
    work.outcome.notes.extend(spec.need_notes)
    timed = bool(spec.times or spec.mission_time)
    # A model that only has a load to meet says nothing of when it is up.
    long_run &= not spec.load_mw or timed or spec.demand_mw is not None or spec.required_units is not None
    fresh, settled = cache(partial(station_process, spec)), cache(partial(station_process, spec, settled=True))
    stressed = bool(shared_stress(spec))
    if timed and stressed:
        work.sample_states(fresh(), spec)
    elif timed:
        work.over_horizon(fresh(), spec)
    if spec.load_mw:
        study = load_study(settled(), np.array(spec.load_mw, float), spec.unit_hours, spec.load_uncertainty_percent)
        indices = study.indices(work.run(study, work.effort))
        # A history holds one stress throughout, which gives the right means but would exaggerate a bad year.
        kept = [key for key in indices if not (stressed and key.endswith(("p90", "p99")))]
        work.outcome.estimates["load"] = {key: indices[key] for key in kept}
    if stressed and (long_run or timed):
        work.outcome.notes.append(STRESS_NOTE)
    if long_run and stressed:
        work.in_the_long_run(settled(), station_process(spec.model_copy(update={"common_stress": 0.0}), settled=True))
    elif long_run:
        work.in_the_long_run(settled())
        work.to_first_failure(fresh())
    if (long_run or spec.load_mw) and any(each.ageing for each in (*spec.units, *spec.limits)):
        work.outcome.notes.append("The steady and load figures are for the rates at time 0, before any ageing.")


def _process(spec: ModelSpec) -> Process:
    if isinstance(spec, ChainSpec):
        return chain_process(spec)
    if isinstance(spec, SparesSpec):
        return spares_process(spec)
    assert isinstance(spec, BlocksSpec)
    return blocks_process(spec)


def _in_runs(effort: Effort, events_per_run: float) -> Effort:
    """The effort for the long run, whose histories are whole runs."""
    histories, most = (
        count and max(MIN_RUNS, int(count * EVENTS_PER_LONG_RUN_HISTORY / events_per_run))
        for count in (effort.histories, effort.max_histories)
    )
    return Effort(effort.seed, effort.relative_error, histories, most, MIN_RUNS, min_cost=events_per_run)


def _refuse_extreme_spreads(spec: ModelSpec) -> None:
    for key, duration in spec.durations().items():
        if duration.sd and duration.sd > MAX_SPREAD * duration.mean_time:
            problem = f"`{key}` has an `sd` of over {MAX_SPREAD} times its mean, which no sample would show"
            raise PlantrelError(problem, rule="limit", value=duration.sd, remedy="Check `sd` and its unit.")


@dataclass(frozen=True)
class _Work:
    effort: Effort
    map_batches: Mapper
    progress: Progress
    outcome: Outcome = field(default_factory=Outcome)

    def run(self, study: Study, effort: Effort) -> Tally:
        tally = gather(study, effort, self.map_batches, self.progress)
        target = None if effort.histories else effort.relative_error
        self.outcome.record(study.name, tally, study.relative_error(tally), target)
        return tally

    def over_horizon(self, process: Process, spec: ModelSpec) -> None:
        study = horizon_study(process, spec)
        tally = self._record_horizon(study, spec)
        if study.stratum:
            gain = study.variance_gain(tally)
            self.outcome.studies[-1] |= {"sampling": "stratified", "forced_chance": study.weight, "variance_gain": gain}

    def sample_states(self, process: Process, spec: StationSpec) -> None:
        self._record_horizon(state_sampling_study(process, spec), spec)

    def _record_horizon(self, study: HorizonStudy | StateSamplingStudy, spec: ModelSpec) -> Tally:
        tally = self.run(study, self.effort)
        self.outcome.estimates["transient"] = [{"time": time, **study.transient(tally, time)} for time in spec.times]
        if spec.mission_time:
            self.outcome.estimates["mission"] = study.mission(tally)
        return tally

    def in_the_long_run(self, process: Process, unstressed: Process | None = None) -> None:
        """Under common stress, the same model `unstressed` sets the length of a run, since its pace does not vary."""
        try:
            if unstressed:
                study = replace(long_run_study(unstressed, self.effort.seed, _EVENTS_PER_STRESS), process=process)
            else:
                study = long_run_study(process, self.effort.seed)
            tally = self.run(study, _in_runs(self.effort, study.events_per_run))
        except TooManyEvents:
            self.outcome.notes.append("There are no steady values: the model takes too many events to settle.")
            return
        estimates = self.outcome.estimates
        estimates["steady"] = study.steady(tally)
        levels = study.by_level(tally)
        if process.state_names:
            estimates["states"] = {name: levels[level] for level, name in enumerate(process.state_names)}
        if process.full_level:
            estimates["incapability_factor"] = study.incapability_factor(tally)
            estimates["capacity_levels"] = [
                {"capacity": float(f"{level * process.step:.12g}"), **figures} for level, figures in levels.items()
            ]
            if not levels:
                self.outcome.notes.append(f"The capacity levels are not listed: there are over {MAX_LEVELS:,}.")

    def to_first_failure(self, process: Process) -> None:
        try:
            cost = events_to_first_failure(process, self.effort.seed) * process.event_cost + process.clock_count
            affordable = max(_MIN_FIRST_FAILURES, int(_MAX_FIRST_FAILURE_EVENTS / cost))
            study, asked = FirstFailureStudy(process), self.effort
            # Histories that are far longer than the long run's are cut down in number.
            histories = asked.histories and min(asked.histories, affordable)
            most = asked.max_histories or affordable
            tally = self.run(study, Effort(asked.seed, asked.relative_error, histories, most, _MIN_FIRST_FAILURES))
        except TooManyEvents:
            self.outcome.notes.append("There is no MTTF: the first failure is too rare to simulate, or may never come.")
        else:
            self.outcome.estimates["mttf"] = study.mttf(tally)
