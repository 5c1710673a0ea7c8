"""A scenario spelt out as runs, with everything checked that can be checked before the first one."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from pathlib import Path

from cellfp.agents.algorithms.registry import BUILT_IN
from cellfp.agents.own_code.captured import Captured
from cellfp.agents.own_code.capturing import capture
from cellfp.agents.own_code.module_values import ignored_values, outside_values
from cellfp.coordinator.protocol.plan import Plan
from cellfp.coordinator.runtimes import memory
from cellfp.coordinator.runtimes.hosting import Hosting
from cellfp.coordinator.runtimes.ray_session import check_address
from cellfp.errors import InputError
from cellfp.keys import limits
from cellfp.network.radio.near.sparse_drop import drop_of
from cellfp.readers import values
from cellfp.scenario.loading import Loaded
from cellfp.scenario.options import option_problems
from cellfp.scenario.problems import refuse
from cellfp.scenario.sweep import Point, expand, point_label
from cellfp.study.inputs import Resolved, resolve
from cellfp.study.plans import drop_spec, plan_for
from cellfp.study.unused_keys.warnings import unused_key_warnings
from cellfp.study.warnings.of_plans import plan_warnings

RUNTIMES = ("ray", "inline")


@dataclass(frozen=True)
class Case:
    """One algorithm at one point of the sweep: an entry of the summary."""

    point_number: int
    point: Point
    inputs: Resolved
    algorithm: str
    runs: list[int]  # places in `Experiment.plans`, one for each drop
    control: "Case | None" = None  # the same without its faults


class Experiment:
    def __init__(
        self, loaded: Loaded, folders: Sequence[str] = (), classes: Mapping[str, type] | None = None
    ) -> None:
        """`folders` may hold the user's algorithms, and `classes` are those that were passed as objects."""
        self.loaded, self.scenario = loaded, loaded.scenario
        self.folders = list(dict.fromkeys([*folders, str(loaded.folder), str(Path.cwd())]))
        self.own_code = self._captured(classes or {})
        self.own_values = {name: outside_values(captured) for name, captured in self.own_code.items()}
        self._codes = {name: captured.packed() for name, captured in self.own_code.items()}
        # Unlike warnings, these depend on the calling program or the folder, so they stay out of the summary.
        self.notices = [text for captured in self.own_code.values() for text in ignored_values(captured)]
        self.points = expand(loaded)
        self.plans: list[Plan] = []
        self.cases: list[Case] = []
        runs = sum(point.scenario.drops for point in self.points) * len(self.scenario.scheduling.algorithms)
        if runs > limits.RUNS:
            raise InputError(
                f"{loaded.label}: {runs:,} runs are past the limit of {limits.RUNS:,}. Use fewer drops."
            )
        self._check_precision()
        for number, point in enumerate(self.points):
            self._add_point(number, point)
        self.first_control = len(self.plans)  # they come last, so that they change no other run's number
        self.cases = [replace(case, control=self._add_control(case)) for case in self.cases]
        of_inputs = [text for case in self.cases for text in case.inputs.doubts]
        of_plans = plan_warnings([self.plans[case.runs[0]] for case in self.cases])
        self.warnings = list(dict.fromkeys([*of_inputs, *self._unused_keys(), *of_plans]))

    def hosting(self, runtime: str, address: str | None) -> Hosting:
        if runtime not in RUNTIMES:
            raise InputError(f'the runtime is "ray" or "inline", not "{runtime}".')
        for name, captured in self.own_code.items():
            if (runtime == "ray" or address) and captured.obstacle:
                raise InputError(
                    f'"{name}" cannot be copied to the actors ({captured.obstacle}). '
                    "Move it to a module, or use the inline runtime on this machine."
                )
        if address is not None:
            check_address(str(address))
        sizes = [memory.Size(c.inputs.stations, c.inputs.users, c.inputs.rx, c.inputs.tx) for c in self.cases]
        needs = [
            memory.run_need(self.plans[c.runs[0]], size) for c, size in zip(self.cases, sizes, strict=True)
        ]
        stations = max(size.stations for size in sizes)
        hosting = Hosting(
            runtime,
            address,
            stations,
            max(needs, key=sum),
            may_stop_early=self.scenario.precision is not None,
            **self.scenario.runtime.model_dump(),
        )
        try:
            hosting.runs_that_fit()
            self._check_cell_sizes()  # only now, since it allocates the gains
        except InputError as error:
            raise InputError(f"{self.loaded.label}: {error}") from None
        return hosting

    def add_warning(self, text: str) -> None:
        """It enters the summary, and the manifest, so that it outlasts further resumes."""
        if text not in self.warnings:
            self.warnings.append(text)
            self.loaded = replace(self.loaded, warnings=(*self.loaded.warnings, text))

    def keep_drops(self, count: int) -> None:
        """Only the first drops enter the results. Runs keep their numbers."""

        def kept(case: Case) -> Case:
            return replace(case, runs=case.runs[:count], control=case.control and kept(case.control))

        self.cases = list(map(kept, self.cases))

    def cases_and_controls(self) -> list[Case]:
        return [*self.cases, *(case.control for case in self.cases if case.control)]

    def provenance(self) -> dict[str, object]:
        """What summary.json says of the code that ran."""
        return {"own_code": {name: captured.digest for name, captured in self.own_code.items()}}

    def _captured(self, classes: Mapping[str, type]) -> dict[str, Captured]:
        own = [name for name in self.scenario.scheduling.algorithms if name not in BUILT_IN]
        try:
            return {name: capture(name, self.folders, classes.get(name)) for name in own}
        except InputError as error:
            raise InputError(f"{self.loaded.label}: {error}") from None

    def _unused_keys(self) -> list[str]:
        setups = []
        for _, cases in groupby(self.cases, lambda case: case.point_number):
            own = list(cases)
            setups.append(own[0].inputs.setup._replace(plans=[self.plans[case.runs[0]] for case in own]))
        is_mode_unused = self.scenario.sweep_mode != "grid" and not self.scenario.sweep
        return ["sweep_mode has no effect without a [sweep]."] * is_mode_unused + unused_key_warnings(setups)

    def _check_precision(self) -> None:
        label = self.loaded.label
        if self.scenario.precision is None:
            return
        if "drops" in self.scenario.sweep:
            raise InputError(
                f"{label}: precision chooses the drops, so they cannot be swept. Keep one of them."
            )
        if self.scenario.drops == 1:
            raise InputError(
                f"{label}: precision adds drops up to `drops`, which is 1. "
                "Set drops to the most that you would wait for, such as 200."
            )

    def _check_cell_sizes(self) -> None:
        """Who joins which station can depend on the shadowing, so only the drops themselves tell."""
        large = [case for case in self.cases if case.inputs.users > limits.USERS_IN_A_CELL]
        for spec in dict.fromkeys(self.plans[run].drop for case in large for run in case.runs):
            values.check_cell_sizes(f"drop {spec.drop}", drop_of(spec).serving)

    def _add_point(self, number: int, point: Point) -> None:
        scenario, inputs = point.scenario, resolve(self.loaded, point)
        algorithms = scenario.scheduling.algorithms
        try:
            plans = [
                plan_for(scenario, inputs, algorithm, self._codes.get(algorithm)) for algorithm in algorithms
            ]
        except InputError as error:
            raise InputError(f"{point_label(self.loaded, point.values)}: {error}") from None
        own = [plan.algorithm_class() for plan in plans if plan.algorithm not in BUILT_IN]
        refuse(point_label(self.loaded, point.values), list(option_problems(scenario, own)))
        # Drop by drop, so that runs which share channels are under way together.
        first = len(self.plans)
        for drop in range(scenario.drops):
            self.plans += [replace(plan, drop=drop_spec(scenario, inputs, drop)) for plan in plans]
        for place, algorithm in enumerate(algorithms):
            runs = list(range(first + place, len(self.plans), len(algorithms)))
            self.cases.append(Case(number, point, inputs, algorithm, runs))

    def _add_control(self, case: Case) -> Case | None:
        scenario, first = case.point.scenario, self.plans[case.runs[0]]
        if not (scenario.faults and scenario.record.impact):
            return None
        scenario = scenario.model_copy(update={"faults": []})
        plan = plan_for(scenario, case.inputs, case.algorithm, first.code)
        runs = list(range(len(self.plans), len(self.plans) + len(case.runs)))
        self.plans += [replace(plan, drop=self.plans[run].drop, records_stations=True) for run in case.runs]
        return replace(case, point=replace(case.point, scenario=scenario), runs=runs)
