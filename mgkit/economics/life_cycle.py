"""Life-cycle cost, after Giachetti et al. (2022), with fuel from a simulated ordinary year."""

from dataclasses import dataclass
from functools import cached_property, partial
from typing import ClassVar

import numpy as np
import pandas as pd

from mgkit.base.display import Showable
from mgkit.base.errors import expect, one_of, whole
from mgkit.base.estimates import Estimate, mean_of
from mgkit.economics.ledger import CREDIT, ONCE, WRITE_OFFS, ledger_of
from mgkit.economics.prices import check_prices
from mgkit.economics.year import Key, Sample, Year
from mgkit.scenario.queries import thermal_loads, utility_of
from mgkit.scenario.site import Scenario

ITEMS = ("capital", "replacement", "upkeep", "repairs", "fuel", "purchases", "co2", "residual")
TOTALS = ("lcoed", "npc", "capital", "capital_and_repairs", "co2_kg")


@dataclass(frozen=True, repr=False)
class Cost(Showable):
    """What `mgkit.cost` returns. Costs are positive, and residual value is negative.

    Attributes
    ----------
    lcoed
        Levelized cost of energy demanded [$/kWh]: net present cost over the discounted energy that
        is served. Equipment and fuel that only provide heat or cooling are left out of it.
    npc
        Net present cost, the NPV of all costs [$].
    capital
        What is paid at year 0 [$].
    co2_kg
        Emissions in a year, on average over the horizon [kg]; NaN if the utility has no
        ``co2_kg_per_kwh``.
    scenario
        The site.
    runs
        A row for each run: the four above, and for the first year ``capital_and_repairs`` [$],
        ``served_kwh``, ``unserved_kwh``, ``utility_kwh`` and ``fuel_gal``.
    cash_flows
        Undiscounted costs [$]: a row for each year, and a column for each component and item.
    by_component
        Present values [$]: a row for each component, and the items ``capital``, ``replacement``,
        ``upkeep`` (O&M), ``repairs``, ``fuel``, ``purchases``, ``co2``, ``residual`` and ``total``;
        before that ``tax`` and ``tax credit``, if there are any.
    """

    _topic: ClassVar[str] = "money.cost_summary"

    lcoed: float
    npc: float
    capital: float
    co2_kg: float
    scenario: Scenario
    _by_run: dict[str, np.ndarray]
    _flows: dict[tuple[str, str], np.ndarray]
    _discount: np.ndarray

    @cached_property
    def runs(self) -> pd.DataFrame:
        """A row for each simulated year: the totals, and that year's energy and fuel."""
        return pd.DataFrame(self._by_run).rename_axis("run")

    @cached_property
    def cash_flows(self) -> pd.DataFrame:
        """Money by year, not discounted: a column for each component and item."""
        columns = pd.MultiIndex.from_tuples(list(self._flows), names=["component", "item"])
        values = np.reshape(list(self._flows.values()), (len(columns), len(self._discount)))
        return pd.DataFrame(values.T, columns=columns).rename_axis("year")

    @cached_property
    def by_component(self) -> pd.DataFrame:
        """Present values: a row for each component, a column for each item, and their total."""
        names = list(dict.fromkeys(name for name, _ in self._flows))
        items = list(dict.fromkeys([*ITEMS, *(item for _, item in self._flows)]))
        found = pd.DataFrame(0.0, pd.Index(names, name="component"), items)
        for key, flow in self._flows.items():
            found.loc[key] = flow @ self._discount
        return found.assign(total=found.sum(axis=1))

    def estimate(self, name: str = "lcoed", *, confidence: float = 0.95) -> Estimate:
        """Return the mean of a column of ``runs``, with its interval.

        Parameters
        ----------
        name
            The column.
        confidence
            Confidence level of the interval.

        Returns
        -------
        Estimate
            Its interval covers Monte Carlo error only, not the uncertainty of prices.
        """
        return mean_of(self._by_run[one_of("name", name, self._by_run)], confidence)


def cost(scenario: Scenario, *, runs: int = 10, seed: int = 1) -> Cost:
    """Return a site's life-cycle cost, from the prices on its components and its ``economics``.

    Capital is paid at year 0. Yearly costs, such as O&M (``upkeep``), and energy count at the end
    of each later year. Fuel, purchases and repairs come from simulating ordinary years without
    disturbances, whatever the scenario's own horizon; they follow `Scenario.in_year`.
    ``purchases`` is the utility's bill. Costs are after tax. Only cash counts here, and no loan;
    `mgkit.analysis.worth` adds the cost of outages, and the loan.

    Parameters
    ----------
    scenario
        The site. A missing price is an error; give 0 for what is free or already paid for.
    runs
        Number of years to simulate.
    seed
        Seed of the random streams.

    Returns
    -------
    Cost
        LCOED, net present cost, capital and CO2, with the cash flows behind them.

    References
    ----------
    Giachetti, Van Bossuyt, Anderson and Oriti (2022), "Resilience and Cost Trade Space for
    Microgrids on Islands", IEEE Systems Journal, equation 12.

    Examples
    --------
    Undiscounted, ten years cost $100,000 of capital and 876,000 gal of fuel at $3:

    >>> diesel = {"name": "diesel", "rated_kw": 200, "fuel_gal_per_kwh": 0.1}
    >>> prices = {"capital_per_kw": 500, "upkeep_per_year": 0, "life_years": 10}
    >>> site = mg.Scenario(
    ...     loads=[{"name": "clinic", "profile": 100}],
    ...     generators=[diesel | prices],
    ...     economics={"years": 10, "discount_rate": 0, "fuel_per_gal": 3},
    ... )
    >>> found = mg.cost(site)
    >>> round(found.npc), round(found.lcoed, 3)
    (2728000, 0.311)
    """
    expect(scenario, Scenario)
    check_prices(scenario)
    ledger = ledger_of(scenario, Sample(whole("runs", runs, 1, 100_000), seed))
    first, discount, flows = ledger.first, ledger.discount, dict(ledger.owning)
    capital = float(sum(flow[0] for flow in flows.values()))
    present = {key: np.full(runs, flow @ discount) for key, flow in flows.items()}
    for key in dict.fromkeys(key for year in ledger.years.simulated for key in year.running):
        paid, prices = partial(_paid, key), ledger.prices(key[1])
        present[key] = present.get(key, 0) + ledger.summed(paid, prices * discount)
        flows[key] = flows.get(key, 0) + prices * ledger.by_year(paid)
    _add_tax(flows, present, scenario.economics.tax_rate)
    npc, for_heat = sum(present.values(), np.zeros(runs)), _only_for_heat(scenario)
    of_power = npc - sum(value for (name, _), value in present.items() if name in for_heat)
    served = ledger.summed(_served_kwh, discount)
    every_year = np.full(len(discount), 1 / scenario.economics.years)
    lacks_co2 = (utility := utility_of(scenario)) and utility.co2_kg_per_kwh is None
    by_run = {
        "lcoed": np.divide(of_power, served, out=np.full(runs, np.inf), where=served > 0),
        "npc": npc,
        "capital": np.full(runs, capital),
        "capital_and_repairs": capital + first.cost("repairs"),
        "co2_kg": ledger.summed(
            lambda year: year.co2_kg, every_year * (np.nan if lacks_co2 else 1)
        ),
        "served_kwh": _served_kwh(first),
    } | {name: first.metric(name) for name in ("unserved_kwh", "utility_kwh", "fuel_gal")}
    flows = {key: flow for key, flow in flows.items() if flow.any()}
    means = {name: float(by_run[name].mean()) for name in ("lcoed", "npc", "co2_kg")}
    return Cost(
        **means,
        capital=capital,
        _by_run=by_run,
        _flows=flows,
        _discount=discount,
        scenario=scenario,
    )


def _add_tax(flows: dict[Key, np.ndarray], present: dict[Key, np.ndarray], rate: float) -> None:
    """Give each component the tax that its running costs and write-offs save."""
    for amounts in (flows, present):
        for name, item in list(amounts):
            if item not in (*ONCE, CREDIT):
                deducted = amounts.pop((name, item)) if item == WRITE_OFFS else amounts[name, item]
                amounts[name, "tax"] = amounts.get((name, "tax"), 0) - rate * deducted


def _paid(key: Key, year: Year) -> np.ndarray:
    return year.running.get(key, np.zeros(len(year.metrics)))


def _served_kwh(year: Year) -> np.ndarray:
    return np.maximum(year.metric("demand_kwh") - year.metric("unserved_kwh"), 0)


def _only_for_heat(site: Scenario) -> set[str | None]:
    """Return the names of the components whose costs LCOED leaves out."""
    fuel = {each.tank for each in site.boilers} - {each.tank for each in site.generators}
    if site.gas is not None and all(each.fuel != "gas" for each in site.generators):
        fuel.add(site.gas.name)
    return fuel | {
        each.name
        for each in (
            *thermal_loads(site),
            *site.boilers,
            *site.pipes,
            *site.chillers,
            *site.heat_pumps,
            *site.thermal_stores,
        )
    }
