"""What requests and answers hold. The library checks the values, so that errors are its own."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, SkipValidation, WithJsonSchema

from mgkit.base.errors import as_list
from mgkit.batch.study import DESIGNS

SCENARIO_REF = "#/components/schemas/Scenario"
_NAME = {"type": "string", "description": "A name from the catalog."}
_DESIGN = {
    "type": "object",
    "required": ["factors"],
    "properties": {"kind": {"enum": list(DESIGNS)}, "factors": {"type": "object"}},
}
Site = Annotated[
    str | dict[str, Any], SkipValidation, WithJsonSchema({"anyOf": [_NAME, {"$ref": SCENARIO_REF}]})
]
Whole = Annotated[int, SkipValidation]
Number = Annotated[float, SkipValidation]


def _example(**body: Any) -> ConfigDict:
    return ConfigDict(extra="forbid", strict=True, json_schema_extra={"examples": [body]})


class Body(BaseModel):
    changes: dict[str, Any] = Field({}, alias="set", description="New values by dotted path.")
    seed: Whole = Field(1, description="The same seed gives the same answer.")


class Simulation(Body):
    model_config = _example(scenario="island_base", set={"generators.diesel.count": 3}, runs=1000)

    scenario: Site
    runs: Whole = Field(7500, description="Size of the Monte Carlo sample.")
    with_runs: bool = Field(False, description="Add the metrics of each run.")
    timeline: Whole | None = Field(None, description="Add the timeline of this run, from 0.")


class Experiment(Body):
    model_config = _example(
        scenario="island_base",
        design={"factors": {"generators.diesel.count": [2, 3], "maintenance": ["full", "none"]}},
    )

    scenario: Site
    design: Annotated[dict[str, Any], WithJsonSchema(_DESIGN)] = Field(
        description="As in a study file: a `kind`, and `factors` with levels by dotted path."
    )
    runs: Whole = Field(100, description="Runs of each cell.")
    response: str = Field("resilience", description="The metric that the ANOVA explains.")
    order: Whole = Field(2, description="The most factors in an interaction.")


class Recommendation(Body):
    model_config = _example(scenario="office_today", days=3, probability=0.95)

    scenario: Site | None = Field(None, description="The site today. Give this or `meter`.")
    meter: str | None = Field(None, description="The text of a meter file, such as CSV or XML.")
    bills: str | None = Field(None, description="The text of a year of bills, such as CSV.")
    has: dict[str, Any] = Field({}, description='What the site has: `{"generator": 100}`.')
    solar_meter: str | None = Field(None, description="The text of its solar array's meter file.")
    load_options: dict[str, Any] = Field({}, description="Of `meter`: `unit`, `monthly_kwh`...")
    tariff: Any = Field(
        None, description="A catalog name, a URDB rate, or `energy_per_kwh` and so on."
    )
    weather: Any = Field(None, description="A name from the catalog, or a saved scenario's table.")
    critical: Number | None = Field(None, description="Share of the load that must stay on.")
    outage_cost: Number | None = Field(None, description="Value of lost load [$/kWh].")
    growth: Number | None = Field(None, description="Yearly growth of the load, such as 0.02.")
    days: Number = Field(3, description="Length of the outage to get through [d].")
    probability: Number = Field(0.95, description="The least chance of doing so.")
    without: Annotated[list[str], BeforeValidator(as_list)] = Field(
        [], description="Any of `generator`, `gas_generator`, `solar`, `wind` and `battery`."
    )
    prices: dict[str, Any] = Field({}, description="Such as `battery.capital_per_kwh`.")
    roof_kw: Number | None = Field(None, description="The most solar that fits [kW].")
    wind_kw: Number | None = Field(None, description="The most wind power that fits [kW].")
    gas: Number | None = Field(None, description="The price of gas, if the site has it [$/kWh].")
    max_co2_t: Number | None = Field(None, description="The most CO2 in any year [t].")
    budget: Number | None = Field(None, description="The most to spend [$].")
    runs: Whole = Field(1000, description="Simulated years that price each option.")


Rows = list[dict[str, Any]]


class Estimate(BaseModel):
    """A mean with its standard error and 95 % interval. Null is undefined, or no bound."""

    mean: float | None
    std: float | None
    se: float | None
    ci_low: float | None
    ci_high: float | None


class Simulated(BaseModel):
    format: int
    version: str
    scenario: str
    seed: int
    summary: dict[str, Estimate]
    assumptions: list[str]
    warnings: list[str]
    runs: Rows | None = Field(None, description="With `with_runs`: an object for each run.")
    timeline: Rows | None = Field(None, description="With `timeline`: an object for each step.")


class Status(BaseModel):
    id: str
    kind: Literal["experiment", "recommendation"]
    status: Literal["queued", "running", "done", "failed", "cancelled", "interrupted"]
    progress: float = Field(description="From 0 to 1.")
    error: str | None = None
    files: list[str] = Field([], description="Once it is done: what `/files/{name}` serves.")


class Problem(BaseModel):
    detail: str = Field(description="What is wrong, and what to do.")
