"""A run that began when cellfp took less from a site list goes on with just that, and so stays one run."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from typing import Any

from cellfp.errors import InputError
from cellfp.network.radio.given import Given
from cellfp.study.earlier_work.origins import origins
from cellfp.study.experiment import Experiment


def keep_earlier_reading(experiment: Experiment, before: Mapping[str, Any]) -> None:
    """`before` holds the run's origins."""
    earlier, specs = cache(_earlier), [plan.drop for plan in experiment.plans]
    if not any(spec.layout.sites for spec in specs) or before.get("inputs") == origins(experiment)["inputs"]:
        return
    if "own_values" not in before and _keeps_earlier_tilts(experiment, before):  # recorded since tilts add up
        return
    experiment.plans = [
        replace(plan, drop=replace(spec, given=earlier(spec.given, spec.radio.is_3gpp)))
        for plan, spec in zip(experiment.plans, specs, strict=True)
    ]
    now = origins(experiment)
    if "build" in before and before["build"] != now["build"] and before["inputs"] != now["inputs"]:
        raise InputError(
            "a file that the scenario names has changed since the run began, or this cellfp reads its "
            "layout.sites otherwise: one cell for a sector's bands, and degrees before x and y. Restore the "
            "file, finish the run with the cellfp that began it, or start a new run."
        )
    if all(plan.drop.given is spec.given for plan, spec in zip(experiment.plans, specs, strict=True)):
        return
    experiment.notices.append(
        "this run keeps the reading of layout.sites with which it began: without tilts, with shared sites "
        "only under TR 38.901, and with draws that move when a site is added. For today's, start a new run."
    )


def _keeps_earlier_tilts(experiment: Experiment, before: Mapping[str, Any]) -> bool:
    plans = experiment.plans
    experiment.plans = list(plans)
    for case in experiment.cases_and_controls():
        given = replace(case.inputs.givens[0], station_downtilts=case.inputs.earlier_tilts)
        for run in case.runs if given.station_azimuths is not None else ():
            experiment.plans[run] = replace(plans[run], drop=replace(plans[run].drop, given=given))
    if before.get("inputs") != origins(experiment)["inputs"]:
        experiment.plans = plans
        return False
    experiment.notices.append(
        "this run keeps the tilts with which it began, from at most one column of layout.sites. "
        "For the sum of the electrical and the mechanical tilt, start a new run."
    )
    return True


def _earlier(given: Given, is_3gpp: bool) -> Given:
    later = ["station_downtilts", "station_norths", "site_keys", "user_keys"] if is_3gpp else ["sites"]
    if all(getattr(given, name) is None for name in later):
        return given
    return replace(given, **dict.fromkeys(later))
