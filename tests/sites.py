"""Random scenarios for the property tests."""

import math
from typing import get_args

import numpy as np
from hypothesis import strategies as st

import mgkit as mg

RULES = get_args(mg.Scenario.model_fields["dispatch"].annotation)


def random_site(seed, *, buses=3, chance=True):
    """Return the fields of a site that uses much of the schema; without chance, only 0 and 1."""
    rng = np.random.default_rng(seed)
    names = [f"bus{i}" for i in range(rng.integers(1, buses + 1))]

    def pick(*options):
        return options[rng.integers(len(options))]

    def some(prefix, least, most, make):
        made = [
            {"name": f"{prefix}{i}", "count": pick(1, 1, 2, 3)}
            for i in range(rng.integers(least, most + 1))
        ]
        return [each | make() | failures() for each in made]

    def failures():
        if not chance or rng.random() < 0.5:
            return {}
        repair = pick("lognormal", "exponential", "fixed")
        return {"mttf_h": pick(15, 80), "mttr_h": pick(1, 6), "repair": repair, "availability": 0.9}

    def wave(top):
        return (top * rng.random(pick(5, 24)) * (rng.random() < 0.95)).round(2).tolist()

    def load():
        profile = pick(wave(90), wave(90), 30)
        critical = (np.roll(profile, 1) * 0.7).tolist()
        return pick({}, {"critical_fraction": 0.6}, {"critical_profile": critical}) | {
            "bus": pick(*names),
            "profile": profile,
            "priority": pick(1, 2, 3),
            "shed": pick("partial", "whole"),
            "mission_impact": pick(0, 7, list(range(24))),
            "grace_h": pick(0, 1.5),
        }

    def generator():
        return {
            "bus": pick(*names),
            "rated_kw": pick(30, 55, 100),
            "min_load": pick(0, 0.3, 0.9),
            "max_load": pick(1, 0.9),
            "idle_gal_per_kw_h": pick(0, 0.013),
            "fuel_gal_per_kwh": pick(0.0713, 0.1037),
            "start_delay_h": pick(0, 0, 0.25, 1.2),
            "start_failure": pick(0, 0.2) * chance,
            "running_at_start": pick(None, None, True, False),
            "failure_clock": pick("calendar", "running"),
            "with_utility": pick(False, False, True),
            "tank": pick(None, *(tank["name"] for tank in tanks)),
        }

    def battery():
        return {
            "bus": pick(*names),
            "capacity_kwh": pick(41, 203),
            "power_kw": pick(15, 60),
            "charge_kw": pick(None, 7),
            "charge_efficiency": pick(1, 0.9),
            "discharge_efficiency": pick(1, 0.85),
            "min_soc": pick(0, 0.2),
            "initial_soc": pick(None, 0.5),
        }

    def renewable():
        plant = {"bus": pick(*names), "rated_kw": pick(20, 70), "profile": wave(1)}
        inverters = [{"grid_forming": True}, {"grid_forming": False}, {"utility_only": True}]
        return plant | pick(*inverters, *inverters[:2])

    def tank():
        return {"capacity_gal": pick(11.3, 60.7), "resupply_every_h": pick(math.inf, 7.5, 12)}

    tanks = some("tank", 0, 2, tank)
    fields = {
        "horizon_h": pick(30, 47.3),
        "step_min": pick(None, 15),
        "dispatch": pick(*(rule for rule in RULES if rule != "set_points")),
        "crews": pick(None, None, 1, 2),
        "metrics": {"momentary_min": pick(0, 20, 100)},
        "tanks": tanks,
        "loads": some("load", 1, 3, load),
        "generators": some("gen", 0, 3, generator),
        "solar": some("pv", 0, 1, renewable),
        "wind": some("turbine", 0, 1, renewable),
        "batteries": some("rack", 0, 2, battery),
        "utility": pick(None, {"bus": names[0]}),
    }
    used = sorted({each["bus"] for key in ("loads", "generators") for each in fields[key]})
    ends = [(a, b) for a in used for b in used if a < b and rng.random() < 0.8]
    fields["lines"] = [
        {"name": f"{a}-{b}", "between": [a, b], "utility_only": pick(None, None, True)} | failures()
        for a, b in ends
    ]
    lists = ("loads", "generators", "solar", "wind", "batteries", "tanks", "lines")
    keys = [
        *lists,
        "utility",
        "utility",
        *(f"{each['name']}{unit}" for key in lists for each in fields[key] for unit in ("", "#1")),
    ]
    if fields["crews"]:
        fields["repair_order"] = pick([], ["lines", "generators"])
    fields["disturbances"] = []
    for i in range(rng.integers(4)):
        hit = {pick(*keys) for _ in range(4)}
        fields["disturbances"].append(
            {
                "name": f"event{i}",
                "at_h": pick(0, 3, 7.25, 12.4, 20),
                "damage": {key: pick(1, 0.5) if chance else 1 for key in sorted(hit)},
                "repair_h": {key: pick(0.5, 4, 9.1, math.inf) for key in sorted(hit)},
                "blocks_resupply_h": pick(0, 10),
                "shed_failure": pick({}, {"load0#1": 1}),
            }
            | pick({}, {"sun_factor": 0.3}, {"sun_factor": 0, "sun_h": 5.5})
        )
    return fields


seeds = st.integers(0, 2**32)


def sites(**options):
    return seeds.map(lambda seed: mg.Scenario.from_dict(random_site(seed, **options)))
