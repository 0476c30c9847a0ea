"""How much one request may ask for. Each limit is checked before the work begins."""

import json
from collections.abc import Iterator
from typing import Any

from mgkit.base.errors import InputError
from mgkit.engine.plan import run_work
from mgkit.engine.timing import timing_of
from mgkit.scenario.site import Scenario

BODY_MB = 20
OBJECTS = 5000
LEARNED_PROFILES = 50
WAITING_REQUESTS = 100
WAITING_JOBS = 20
WORK = 2e9  # steps times components times runs: about ten seconds
JOB_WORK = 1e11
YEAR_WORK, YEARS = 5e9, 10_000  # of one option of a recommendation
PROFILE_VALUES = 2e7
RESULT_ROWS = 2_000_000  # runs times loads, or times cells
ANSWER_ROWS = 50_000
CELLS, FACTORS = 2000, 20


def check(what: str, found: float, limit: float, advice: str = "") -> None:
    if found > limit:
        raise InputError(
            f"The request has {found:,.0f} {what}, and this server's limit is {limit:,.0f}. "
            f"{advice or 'Ask for less'}, or use mgkit from Python."
        )


def check_content(content: Any) -> None:
    """Refuse a request that would take long even to read as a scenario."""
    parts = list(_objects(content, ""))
    check("objects", len(parts), OBJECTS)
    learned = {
        json.dumps(each, sort_keys=True)
        for key, each in parts
        if each.get("learn") or (key.endswith("profile") and "kind" in each)
    }
    check("profiles to learn", len(learned), LEARNED_PROFILES)


def _objects(value: Any, key: str) -> Iterator[tuple[str, dict[str, Any]]]:
    if isinstance(value, dict):
        yield key, value
        for name, each in value.items():
            yield from _objects(each, name)
    elif isinstance(value, list):
        for each in value:
            if isinstance(each, dict | list):
                yield from _objects(each, key)


def checked_work(site: Scenario, runs: int, limit: float = WORK) -> float:
    """Return the size of a simulation, with that of laying out its profiles."""
    profiles = len(site.loads + site.heat_loads + site.cooling_loads + site.solar + site.wind)
    values = timing_of(site).calendar.steps * profiles
    check("values of profiles", values, PROFILE_VALUES, "Shorten horizon_h or lengthen step_min")
    work = runs * run_work(site)
    check("steps times components times runs", work, limit, "Ask for fewer runs")
    check("runs times loads", runs * len(site.loads), RESULT_ROWS, "Ask for fewer runs")
    return work + 10 * values
