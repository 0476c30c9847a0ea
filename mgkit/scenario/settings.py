"""A scenario's groups of settings: definitions of the metrics, economics and set points."""

from typing import Annotated, Any, Literal

import pydantic
from pydantic import BeforeValidator

from mgkit.scenario.part import Amount, At, Chance, Number, Part, Text, Whole, Word, field


class Metrics(Part):
    """Which definition of each metric to use."""

    invulnerability: Annotated[Literal["initial", "worst", "mean_demand", "peak_demand"], Word] = (
        field(
            "initial",
            "Served over demanded power right after a disturbance, or at its worst; or the least "
            "power served over the mean or the peak demand before the disturbance.",
        )
    )
    recoverability: Annotated[Literal["last_shortfall", "last_repair", "horizon"], Word] = field(
        "last_shortfall", "Where the window for served over demanded energy ends."
    )
    omega: Chance = field(0.5, "Weight of invulnerability in resilience.")
    momentary_min: Amount = field(
        0.0,
        "Shorter interruptions do not count against survival or resilience.",
        "min",
        common=True,
    )


def _upper(value: Any) -> Any:
    return value.upper() if isinstance(value, str) else value


def sign_of(currency: str) -> str:
    """Return a currency's sign, or its code if the sign would be ambiguous."""
    return {"USD": "$", "EUR": "€", "GBP": "£", "INR": "₹"}.get(currency, currency)


class Loan(Part):
    """A loan on the purchase at year 0, repaid in level yearly payments."""

    share: Chance = field(..., "Share of the purchase that is borrowed.")
    rate: Number = field(..., "Nominal rate of interest, a year.", ge=0, le=1)
    years: Whole = field(
        ..., "Term. What is left at the end of the horizon is paid then.", "years", ge=1, le=200
    )


class Economics(Part):
    """What `mg.cost` assumes. Money is at today's prices; `$` in a unit stands for `currency`."""

    years: Whole = field(10, "The planning horizon.", "years", common=True, ge=1, le=200)
    discount_rate: Number = field(0.075, "Real rate, a year.", common=True, ge=-0.2, le=1)
    price_growth: Number = field(
        0.0, "Real yearly growth of the utility's and fuel prices.", ge=-0.2, le=0.2
    )
    inflation: Number = field(
        0.0,
        "Deflates what is fixed in money: write-offs, tax credits and loan payments.",
        ge=-0.2,
        le=1,
    )
    tax_rate: Number = field(0.0, "Income tax on gains; 0 for a public owner.", ge=0, lt=1)
    loan: Loan | None = field(None, "It changes the cash flows of `worth`, but no choice.")
    currency: Annotated[Text, pydantic.Field(pattern="^[A-Z]{3}$"), BeforeValidator(_upper)] = (
        field("USD", "Code of the money that prices are in, such as EUR.")
    )
    per_usd: Number | None = field(
        None, "What a US dollar is in that money; it converts the catalog's prices.", gt=0, le=1e7
    )
    units: Annotated[Literal["us", "metric"], Word] = field(
        "us", "Of reports: gallons and square feet, or litres and square metres."
    )
    fuel_per_gal: Amount = field(2.60, "Price of diesel.", "$/gal", common=True)
    co2_kg_per_gal: Amount = field(10.19, "CO2 from burning diesel.", "kg/gal")
    co2_per_tonne: Amount = field(0.0, "Price on CO2.", "$/t")
    medium_upkeep_share: Chance = field(0.5, "Share of upkeep paid at `maintenance: medium`.")
    none_upkeep_share: Chance = field(0.0, "Share of upkeep paid at `maintenance: none`.")

    def _complete(self) -> None:
        if self.currency == "USD" and self.per_usd not in (None, 1):
            raise At(("per_usd",), "applies only with a currency other than USD.")


class SetPoints(Part):
    """The controller of `dispatch: set_points`. Excess is the share of the capacity on line that
    the load on line leaves free."""

    load_off: Chance = field(0.0, "Below this excess, the least important load is shed.")
    source_on: Chance = field(0.2, "Below this excess, the next source comes on line.")
    load_on: Chance = field(0.1, "Above this excess, a load that was shed comes back.")
    source_off: Chance = field(0.5, "Above this excess, the last source goes off line.")
    contactor_failure: Chance = field(0.0, "Chance that a contactor fails each time it closes.")
    spare_contactors: Whole = field(0, "Spares on hand at the start of a run.", ge=0, le=100_000)
    swap_h: Number = field(2.0, "Time to fit a spare contactor.", "h", ge=0.001)
    order_h: Number = field(72.0, "Time to get and fit one when no spare is left.", "h", ge=0.001)
    contactor_cost: Amount | None = field(None, "Price of a spare, and of each one used.", "$")
