"""Which of a scenario's tables an algorithm reads, and the check of `[options]` against users' settings."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from cellfp.agents.algorithms.registry import BUILT_IN, settings_tables
from cellfp.agents.interface.algorithm import AnyAlgorithm, declared_settings
from cellfp.scenario.forms import forms_of
from cellfp.scenario.schema import Scenario
from cellfp.scenario.validation import Checker, unknown_key


def options_of(scenario: Scenario, name: str, algorithm: type[AnyAlgorithm]) -> dict[str, Any]:
    """A built-in's own table. For the user's, `[options]`, with the declared ones in their usual spelling."""
    if name not in BUILT_IN:
        return scenario.options | _checked(scenario, algorithm, Checker(Path.cwd()))
    tables = [table for table, (_, readers) in settings_tables().items() if name in readers]
    return {key: value for table in tables for key, value in getattr(scenario, table).model_dump().items()}


def option_problems(scenario: Scenario, own: Sequence[type[AnyAlgorithm]]) -> Iterator[str]:
    """The user's algorithms share the table, so a key is unknown only if none of them can want it."""
    declared = [settings for algorithm in own if (settings := declared_settings(algorithm))]
    for algorithm in own:
        checker = Checker(Path.cwd())
        values = _checked(scenario, algorithm, checker)
        yield from checker.problems
        if not checker.problems and (settings := declared_settings(algorithm)):
            try:
                settings.model_validate(values)
            except ValidationError as error:  # from the user's own validators
                yield from (f"options: {problem['msg']}" for problem in error.errors())
    if declared and len(declared) == len(own):
        known = [name for settings in declared for name in settings.model_fields]
        yield from (unknown_key(f"options.{name}", known) for name in scenario.options if name not in known)


def _checked(scenario: Scenario, algorithm: type[AnyAlgorithm], checker: Checker) -> dict[str, Any]:
    settings = declared_settings(algorithm)
    if settings is None:
        return {}
    wanted = {name: value for name, value in scenario.options.items() if name in settings.model_fields}
    return dict(checker.check(forms_of(settings), wanted, "options"))
