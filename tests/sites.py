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


def with_spares_and_vehicles(seed, **options):
    """Return a random site in which parts have stocks of spares, and a fleet comes and goes."""
    fields, rng = random_site(seed, **options), np.random.default_rng(seed)
    for part in (*fields["generators"], *fields["batteries"], *fields["lines"]):
        if rng.random() < 0.7:
            part["spares"] = int(rng.integers(3))
            part |= {"swap_h": rng.choice([0.1, 0.5, 3]), "order_h": rng.choice([2, 7.5, 100])}
    fleet = {"name": "vans", "bus": fields["loads"][0]["bus"], "count": int(rng.integers(3))}
    fleet |= {"capacity_kwh": 60, "power_kw": rng.choice([0, 11, 40]), "charge_kw": 7}
    fleet |= {"min_soc": 0.5, "away_hours": [int(rng.integers(1, 9)), 18]}
    fleet |= {"trip_kwh": rng.choice([5, 45]), "initial_soc": 0.8}
    return mg.Scenario.from_dict(fields | {"vehicles": [fleet]})


def thermal_site(seed, *, carriers, absorbs=False, chance=False):
    """Return a site on one bus with converters and a store for each of some carriers."""
    rng = np.random.default_rng(seed)

    def pick(*options):
        return options[rng.integers(len(options))]

    def loads(prefix):
        return [
            {
                "name": f"{prefix} {i}",
                "profile": (70 * rng.random(24)).round(1).tolist(),
                "priority": pick(1, 2, 3),
            }
            for i in range(pick(1, 2))
        ]

    def converters(prefix):
        return [
            {"name": f"{prefix} {i}", "rated_kw": pick(25, 60), "count": pick(1, 2), "cop": cop}
            for i, cop in enumerate(pick([3], [4, 2.5]))
        ]

    engine = {"name": "engine", "rated_kw": pick(30, 60), "count": pick(1, 2)}
    fields = {
        "horizon_h": 36,
        "step_min": pick(60, 15),
        "loads": loads("load"),
        "generators": [engine | ({"heat_per_kwh": 1.2} if absorbs else {})],
        "batteries": [{"name": "rack", "capacity_kwh": 83, "power_kw": 20, "count": pick(0, 1)}],
        "utility": pick(None, True),
        "thermal_stores": [
            {"name": f"{carrier} store", "holds": carrier, "count": pick(0, 1, 2)}
            | {"capacity_kwh": pick(37, 150), "power_kw": pick(15, 90)}
            for carrier in carriers
        ],
    }
    if "heat" in carriers:
        fields |= {"heat_loads": loads("rooms"), "heat_pumps": converters("pump")}
    if "cooling" in carriers:
        first = [{"name": "absorber", "rated_kw": 40, "cop": 0.7, "driven_by": "heat"}] * absorbs
        fields |= {"cooling_loads": loads("servers"), "chillers": first + converters("chiller")}
    keys = ["engine#1", "engine", "utility", "thermal_stores", "chillers", "heat_pumps"]
    keys += [f"{part['name']}#1" for part in fields.get("chillers") or fields["heat_pumps"]]
    fields["disturbances"] = []
    for i in range(3):
        hit = sorted({pick(*keys), pick(*keys)})
        fields["disturbances"].append(
            {
                "name": f"event {i}",
                "at_h": pick(0, 3, 7.25, 20),
                "damage": dict.fromkeys(hit, 0.5 if chance else 1),
                "repair_h": {key: pick(0.5, 4, 9.1) for key in hit},
            }
        )
    return mg.Scenario.from_dict(fields)


seeds = st.integers(0, 2**32)


def sites(**options):
    return seeds.map(lambda seed: mg.Scenario.from_dict(random_site(seed, **options)))
