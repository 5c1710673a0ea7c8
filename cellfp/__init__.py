"""A distributed simulator of coordinated uplink scheduling. Only what is named here is public."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from cellfp.agents.interface.algorithm import (
        Algorithm,
        Cell,
        Decision,
        Feedback,
        Interferers,
        Settings,
        Victims,
        setting,
    )
    from cellfp.agents.interface.real_time import News, RealTimeAlgorithm
    from cellfp.agents.interface.scheduler import Scheduler
    from cellfp.agents.learning.policy import Policy
    from cellfp.api.batches import score, solve_many
    from cellfp.api.certifying import certify
    from cellfp.api.drawing import draw
    from cellfp.api.learning import parallel_env
    from cellfp.api.result import Result, load
    from cellfp.api.running import run
    from cellfp.api.solving import Solution, solve
    from cellfp.errors import CellfpWarning, InputError, RunError

__version__ = "0.1.0"
__all__ = [
    "Algorithm",
    "Cell",
    "CellfpWarning",
    "Decision",
    "Feedback",
    "InputError",
    "Interferers",
    "News",
    "Policy",
    "RealTimeAlgorithm",
    "Result",
    "RunError",
    "Scheduler",
    "Settings",
    "Solution",
    "Victims",
    "certify",
    "draw",
    "load",
    "parallel_env",
    "run",
    "score",
    "setting",
    "solve",
    "solve_many",
]

# Imported on first use: an actor, or the command's --help, needs only a small part.
_HOMES = {
    **dict.fromkeys(
        ("Algorithm", "Cell", "Decision", "Feedback", "Interferers", "Settings", "Victims", "setting"),
        "cellfp.agents.interface.algorithm",
    ),
    **dict.fromkeys(("News", "RealTimeAlgorithm"), "cellfp.agents.interface.real_time"),
    **dict.fromkeys(("CellfpWarning", "InputError", "RunError"), "cellfp.errors"),
    **dict.fromkeys(("Result", "load"), "cellfp.api.result"),
    **dict.fromkeys(("Solution", "solve"), "cellfp.api.solving"),
    **dict.fromkeys(("score", "solve_many"), "cellfp.api.batches"),
    "certify": "cellfp.api.certifying",
    "draw": "cellfp.api.drawing",
    "parallel_env": "cellfp.api.learning",
    "Policy": "cellfp.agents.learning.policy",
    "Scheduler": "cellfp.agents.interface.scheduler",
    "run": "cellfp.api.running",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'cellfp' has no attribute '{name}'")
    globals()[name] = getattr(importlib.import_module(_HOMES[name]), name)
    return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
