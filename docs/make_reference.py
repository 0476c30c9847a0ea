"""Write scenario.md's field tables and the JSON Schema: python docs/make_reference.py"""

import inspect
import json
import math
from pathlib import Path

from mgkit.scenario.components import Component
from mgkit.scenario.disturbance import Disturbance
from mgkit.scenario.fields import Field, fields_of
from mgkit.scenario.fragility import Fragility
from mgkit.scenario.functions import Function
from mgkit.scenario.lists import LISTS
from mgkit.scenario.part import Part
from mgkit.scenario.profile import Profile
from mgkit.scenario.settings import Economics, Loan, Metrics, SetPoints
from mgkit.scenario.site import Scenario
from mgkit.scenario.tariff import Period, Tariff
from mgkit.scenario.utility import Outage

PAGE = Path(__file__).with_name("scenario.md")
SCHEMA = PAGE.parents[1] / "datasets/scenario.schema.json"
MARK = "<!-- From here on, make_reference.py writes this page from the schema. -->\n"


def _default(field: Field) -> str:
    if field.is_required:
        return "required"
    if isinstance(field.default, float):
        return "`.inf`" if field.default == math.inf else f"{field.default:g}"
    is_shown = isinstance(field.default, int | str) and field.default != ""
    return f"`{str(field.default).lower()}`" if is_shown else ""


def _section(title: str, part: type[Part], shared: list[Field]) -> str:
    rows = [
        f"| `{each.name}` | {each.unit} | {_default(each)} | {each.allowed} "
        f"| {each.description} |\n"
        for each in fields_of(part)
        if each not in shared
    ]
    about = (
        "" if part is Scenario else " ".join(inspect.cleandoc(part.__doc__ or "").split()) + "\n\n"
    )
    head = "| field | unit | default | allowed | meaning |\n|---|---|---|---|---|\n"
    return f"\n## {title}\n\n{about}{head}{''.join(rows)}"


def page() -> str:
    sections = [("Top level", Scenario), ("Every component", Component)]
    sections += [(f"`{name}`", part) for name, part in LISTS.items()]
    sections += [("`utility.outages`", Outage), ("`utility.tariff`", Tariff)]
    sections += [("`utility.tariff.periods`", Period)]
    sections += [("`disturbances`", Disturbance), ("`profile`", Profile), ("`metrics`", Metrics)]
    sections += [
        ("`economics`", Economics),
        ("`economics.loan`", Loan),
        ("`set_points`", SetPoints),
    ]
    sections += [("`functions`", Function), ("`fragility`", Fragility)]
    shared = fields_of(Component)
    tables = (
        _section(title, part, shared if part in LISTS.values() else []) for title, part in sections
    )
    return PAGE.read_text(encoding="utf-8").partition(MARK)[0] + MARK + "".join(tables)


def schema() -> str:
    return json.dumps(Scenario.model_json_schema(), allow_nan=False, separators=(",", ":")) + "\n"


if __name__ == "__main__":
    SCHEMA.write_text(schema(), encoding="utf-8")
    PAGE.write_text(page(), encoding="utf-8")
