"""A scenario as a PettingZoo parallel environment."""

from collections.abc import Mapping
from copy import copy
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np
from gymnasium.spaces import Box
from pettingzoo import ParallelEnv

from cellfp.agents.algorithms.registry import HELD
from cellfp.agents.interface.checked_values import Broken
from cellfp.agents.learning.kernels import BOUND
from cellfp.agents.learning.layout import MOST_PEERS, Layout, check_sizes, check_whole
from cellfp.agents.learning.steered import steered
from cellfp.agents.own_code.captured import Captured
from cellfp.api.episode import INFOS, Episode
from cellfp.base.arrays import Reals
from cellfp.coordinator.protocol.plan import Plan
from cellfp.errors import InputError
from cellfp.scenario.loading import load_scenario
from cellfp.scenario.sweep import Point
from cellfp.study.earlier_work.resuming import Source
from cellfp.study.inputs import resolve
from cellfp.study.plans import plan_for
from cellfp.study.warnings.of_plans import plan_warnings

NAME = "the environment's agent"
LARGEST_KEY = 2**63 - 1
ByAgent = dict[str, Any]


class Environment(ParallelEnv):  # type: ignore[misc]
    metadata: ClassVar[dict[str, Any]] = {"name": "cellfp_v0", "render_modes": [], "is_parallelizable": True}
    render_mode = None

    def __init__(
        self, scenario: Source, overrides: Mapping[str, Any] | None, message_size: int, listed_users: int
    ) -> None:
        check_sizes(listed_users, message_size)
        loaded = load_scenario(scenario, overrides)
        self._arguments = copy(scenario), copy(overrides), message_size, listed_users
        inputs = resolve(loaded, Point({}, loaded.scenario))
        HELD[token := f"steered_{listed_users}_{message_size}"] = steered(listed_users, message_size)
        code = Captured(token, "", {}, [], None, "it is no user's").packed()
        self._plan, self._givens = plan_for(loaded.scenario, inputs, NAME, code), inputs.givens
        self._warnings = [*inputs.warnings, *plan_warnings([self._plan])]
        self._seed, self._next_drop = self._plan.drop.seed, 0
        self._episode = Episode(self._plan)
        others = self._episode.run.air.knowledge.mean_gains(0)[1]
        subbands, peers = self._plan.drop.radio.subbands, min(len(others), MOST_PEERS)
        self._layout = layout = Layout(listed_users, subbands, peers, message_size)

        self.possible_agents = [f"station_{station}" for station in range(inputs.stations)]
        self.agents: list[str] = []
        size = layout.observation_size
        self.observation_spaces = {agent: Box(-BOUND, BOUND, (size,)) for agent in self.possible_agents}
        self.action_spaces = {agent: Box(0, 1, (layout.action_size,)) for agent in self.possible_agents}
        self.state_space = Box(-BOUND, BOUND, (inputs.stations * size,))
        self._observations = np.zeros((inputs.stations, size), np.float32)

    def observation_space(self, agent: str) -> Any:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> Any:
        return self.action_spaces[agent]

    def read(self, observation: Any) -> dict[str, Any]:
        """The fields by name, of one observation or of a batch."""
        return self._layout.read(observation)

    def state(self) -> Any:
        """All agents' observations, end to end."""
        return self._observations.flatten()

    def reset(
        self, seed: int | None = None, options: Mapping[str, Any] | None = None
    ) -> tuple[ByAgent, ByAgent]:
        """Without a seed or a drop, the drop after the last one."""
        drop = (options or {}).get("drop")
        for name, value in ("the seed", seed), ("the drop", drop):
            check_whole(name, 0 if value is None else value, 0, LARGEST_KEY)
        if seed is None and drop is None:
            seed, drop = self._seed, self._next_drop
        seed, drop = int(self._plan.drop.seed if seed is None else seed), int(drop or 0)
        plan, self.agents = self._plan_of(seed, drop), []
        self._episode = Episode(plan)
        self._open_slot()
        self._seed, self._next_drop = seed, drop + 1
        if not self._has_endless_drops:
            self._next_drop %= len(self._givens)
        self.agents = list(self.possible_agents)
        return self._observed(), self._infos([[0.0] * len(self.agents)] * len(INFOS))

    def step(self, actions: Mapping[str, Any]) -> tuple[ByAgent, ByAgent, ByAgent, ByAgent, ByAgent]:
        """The last slot has no successor, so its observations are given again."""
        if not self.agents:
            raise InputError("no episode is under way. Call reset() first.")
        checked, agents = self._checked(actions), self.agents
        self.agents = []  # if the run fails, it cannot go on
        figures = [own.tolist() for own in self._episode.close_slot(checked)]
        if not (is_over := self._episode.run.is_finished):
            self._open_slot()
            self.agents = agents
        return (
            self._observed(),
            dict.fromkeys(agents, sum(figures[INFOS.index("own_reward")])),
            dict.fromkeys(agents, False),
            dict.fromkeys(agents, is_over),
            self._infos(figures),
        )

    def render(self) -> None:
        """It has no modes."""

    def __reduce__(self) -> Any:
        """As in PettingZoo's own environments, a copy is a new one, which must be reset."""
        return Environment, self._arguments

    @property
    def _has_endless_drops(self) -> bool:
        """Unless a file gives each its own channels."""
        return self._givens[0] is self._givens[-1]

    def _plan_of(self, seed: int, drop: int) -> Plan:
        if drop >= len(self._givens) and not self._has_endless_drops:
            raise InputError(
                f"there is no drop {drop}: the scenario takes {len(self._givens)} from its files, from 0 on."
            )
        given = self._givens[drop % len(self._givens)]
        return replace(self._plan, drop=replace(self._plan.drop, given=given, seed=seed, drop=drop))

    def _open_slot(self) -> None:
        observations = self._episode.open_slot()
        self._is_down = [own is None for own in observations]
        for station, own in enumerate(observations):
            self._observations[station] = 0 if own is None else own

    def _observed(self) -> ByAgent:
        return dict(zip(self.possible_agents, self._observations.copy(), strict=True))

    def _infos(self, figures: list[list[float]]) -> ByAgent:
        names = *INFOS, "is_down"
        rows = zip(self.possible_agents, *figures, self._is_down, strict=True)
        return {agent: dict(zip(names, own, strict=True)) for agent, *own in rows}

    def _checked(self, actions: Mapping[str, Any]) -> list[Reals | None]:
        if not isinstance(actions, Mapping):
            raise InputError(f"step takes a dict with each agent's action, not a {type(actions).__name__}.")
        if unknown := actions.keys() - self.action_spaces.keys():
            raise InputError(f"there is no agent {unknown.pop()!r}. They are station_0 to {self.agents[-1]}.")
        checked = []
        for agent, is_down in zip(self.agents, self._is_down, strict=True):
            if not (is_down or agent in actions):
                raise InputError(f"{agent} has no action. Give one to each agent that is not down.")
            try:
                checked.append(None if is_down else self._layout.checked_action(actions[agent]))
            except Broken as broken:
                raise InputError(f"{agent}: {broken}.") from None
        return checked
