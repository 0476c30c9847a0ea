"""What a design is worth against a site as it is: cash saved, and outage costs avoided."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar, NamedTuple

import numpy as np
import pandas as pd

from mgkit.base.display import Showable, told
from mgkit.base.errors import InputError, expect, one_of, whole
from mgkit.base.estimates import Estimate, between, mean_of, with_ends
from mgkit.base.files import PathLike
from mgkit.base.workers import worker_count
from mgkit.economics.discounting import payback_years, rate_of_return
from mgkit.economics.financing import loan_flows
from mgkit.economics.ledger import CREDIT, ONCE, WRITE_OFFS, YEARLY, Ledger, gains_of, ledger_of
from mgkit.economics.prices import SIZES, check_prices
from mgkit.economics.year import Sample, Year, year_of
from mgkit.scenario.layout import YEAR_ROUND
from mgkit.scenario.queries import path_of, prices_outages, tariff_of
from mgkit.scenario.site import Scenario
from mgkit.scenario.tariff import rates_of

_CHECK_RUNS = 20  # a replayed load leaves little to chance


class AsMeasured(NamedTuple):
    """A year's saving on the bill, and the NPV, with the meter data replayed.

    Attributes
    ----------
    bill_saving, npv
        In dollars.
    """

    bill_saving: float
    npv: float


@dataclass(frozen=True, repr=False)
class Worth(Showable):
    """What `worth` returns. `summary` has the intervals of its numbers.

    Attributes
    ----------
    design, against
        The two sites.
    capital
        What the design costs more at year 0, after incentives [$].
    npv
        Net present value [$]: ``cash_npv`` plus ``outage_npv``.
    cash_npv
        The part that is cash: bills, fuel, O&M, capital, replacements and residual value, and
        any taxes and loan [$].
    outage_npv
        The part that is not: outage costs avoided [$].
    payback_years, cash_payback_years
        Until the undiscounted gains cover the outlay for good, with and without the outage costs
        avoided. Residual value does not count. Infinite if that is beyond the planning horizon.
    rate_of_return, cash_rate_of_return
        The real internal rate of return, with and without them; NaN if nothing is spent.
    break_even_per_kwh
        The outage cost, the same for all loads, at which the NPV is 0 [$/kWh]. It is 0 if the
        design pays in cash alone, and else infinite if it avoids no lost energy.
    yearly
        Costs in the first year at today's prices [$]. Rows: ``bill``, ``outage cost``, ``fuel``,
        ``upkeep`` (O&M and repairs), and ``co2`` if that has a price. Columns: ``today``,
        ``design`` and ``difference``, which is negative for a saving, with its interval
        ``_low`` to ``_high``.
    cash_flows
        Gains by year, undiscounted [$]: ``capital``, ``replacement``, ``residual``, the above,
        and their ``total``. Where they apply, also ``tax credit``, ``tax`` on the cash, and
        ``loan``; ``outage cost`` is then after its own tax.
    caveats
        Sentences on what the figures leave out or assume.
    as_measured
        A check of a learned load under demand charges: the ``bill_saving`` and ``npv`` [$] with the
        meter data replayed as it is. Else None.
    """

    _topic: ClassVar[str] = "money.worth_summary"

    design: Scenario
    against: Scenario
    capital: float
    npv: float
    cash_npv: float
    outage_npv: float
    payback_years: float
    cash_payback_years: float
    rate_of_return: float
    cash_rate_of_return: float
    break_even_per_kwh: float
    yearly: pd.DataFrame
    cash_flows: pd.DataFrame
    as_measured: AsMeasured | None
    _estimates: dict[str, Estimate]
    _ledgers: tuple[Ledger, Ledger]

    @property
    def caveats(self) -> list[str]:
        """Sentences on what the figures leave out or assume."""
        return told("caveats.of_worth.sentences_on", self)

    def estimate(self, name: str = "npv") -> Estimate:
        """Return one row of `summary`.

        Parameters
        ----------
        name
            The row.

        Returns
        -------
        Estimate
        """
        return self._estimates[one_of("name", name, self._estimates)]

    def save(self, path: PathLike = "finance.xlsx") -> Path:
        """Write the cash flows as a workbook, with live formulas for tax, NPV and rate of return.

        Parameters
        ----------
        path
            An xlsx file.

        Returns
        -------
        Path
            The file that was written.
        """
        return told("workbook.save", self, path)

    def summary(self) -> pd.DataFrame:
        """Return every number with its 95 % interval, which covers Monte Carlo error only.

        Returns
        -------
        DataFrame
            A row for each of the numbers above, and for a year's ``bill_saving`` [$],
            ``outage_saving`` [$] and ``avoided_kwh``. The columns are those of `mgkit.Estimate`.
        """
        return pd.DataFrame(list(self._estimates.values()), list(self._estimates))


def worth(
    design: Scenario,
    *,
    against: Scenario,
    runs: int = 2000,
    seed: int = 1,
    workers: int | None = None,
) -> Worth:
    """Return what a design is worth over the planning horizon, against the site as it is.

    Both sites go through the same ordinary years (common random numbers): the same load, weather,
    random outages and breakdowns. Their ``disturbances`` and ``threats`` play no part. Money is at
    today's prices, after the tax and with the loan that ``economics`` states.

    Parameters
    ----------
    design
        The site with the purchase, or with another way of running it.
    against
        The site without. What the two share unchanged needs no price.
    runs
        Number of years to simulate.
    seed
        Seed of the random streams.
    workers
        Number of threads; by default one for each core.

    Returns
    -------
    Worth

    Examples
    --------
    Two outages of 4 hours a year cost $16,000, which a generator avoids:

    >>> cuts = [{"per_year": 2, "mean_h": 4, "duration": "fixed"}]
    >>> today = mg.Scenario(
    ...     loads=[{"name": "plant", "profile": 100, "outage_cost_per_kwh": 20}],
    ...     utility={"price_per_kwh": 0.1, "outages": cuts},
    ... )
    >>> diesel = {"rated_kw": 100, "capital_per_kw": 500, "upkeep_per_year": 0, "life_years": 10}
    >>> found = mg.analysis.worth(today.replace({"generators.diesel": diesel}), against=today)
    >>> found.capital, round(found.payback_years)
    (50000.0, 3)
    """
    _check(expect(design, Scenario), expect(against, Scenario))
    sample = Sample(whole("runs", runs, 2, 1_000_000), seed, worker_count(workers))
    old, new = (ledger_of(site, sample) for site in (against, design))
    return worth_of(new, old, seed)


def ledgers_of(worth: Worth) -> tuple[Ledger, Ledger]:
    """Return the ledgers of the design and of the site that it is compared with."""
    return worth._ledgers


def worth_of(new: Ledger, old: Ledger, seed: int) -> Worth:
    """Compare the ledgers of two sites that went through the same years."""
    design, against = new.site, old.site
    rows = [row for row in YEARLY if row != "co2" or design.economics.co2_per_tonne]
    before, after = ({row: each.yearly(row) for row in rows} for each in (old, new))
    saved = {row: (before[row] - after[row]).round(6) for row in rows}  # by run
    flows = _cash_flows(new, old, rows)
    gained = {item: gain.round(6) for item, gain in gains_of(new, old).items()}
    outages, after_tax = gained.pop("outage cost"), 1 - design.economics.tax_rate
    borrowed, interest = loan_flows(-flows["capital"].iloc[0], design.economics)
    cash = (
        np.sum([*gained.values()], axis=0) + (borrowed + (1 - after_tax) * interest) @ new.discount
    )
    avoided_kwh = _lost_kwh(old.first) - _lost_kwh(new.first)
    present_kwh = old.summed(_lost_kwh, old.discount) - new.summed(_lost_kwh, new.discount)

    found = {"capital": mean_of([0.0 - flows["capital"].iloc[0]] * 2)}
    found |= {"npv": mean_of(cash + outages), "cash_npv": mean_of(cash)}
    found["outage_npv"] = mean_of(outages)
    for prefix, gains in (("", flows), ("cash_", flows.drop(columns="outage cost"))):
        npv, returned = found[f"{prefix}npv"], gains.drop(columns="residual")
        found[f"{prefix}payback_years"] = _following(npv, payback_years, returned, new.discount)
        found[f"{prefix}rate_of_return"] = _following(npv, rate_of_return, gains, new.discount)
    found["break_even_per_kwh"] = _break_even(cash, after_tax * present_kwh)
    numbers = {name: each.mean for name, each in found.items()}
    found |= {"bill_saving": mean_of(saved["bill"]), "outage_saving": mean_of(saved["outage cost"])}
    found["avoided_kwh"] = mean_of(avoided_kwh)
    measured = None
    if (replayed := _saving_as_measured(design, against, seed)) is not None:
        change = (
            (replayed - found["bill_saving"].mean) * new.prices("purchases")[1:] @ new.discount[1:]
        )
        measured = AsMeasured(replayed, float(numbers["npv"] + after_tax * change))
    yearly = pd.DataFrame(
        {"today": before[row].mean(), "design": after[row].mean()}
        | with_ends({"difference": mean_of(0.0 - saved[row])})
        for row in rows
    )
    return Worth(
        design,
        against,
        **numbers,
        yearly=yearly.set_axis(rows),
        cash_flows=flows.assign(total=flows.sum(axis=1)).rename_axis("year"),
        _ledgers=(new, old),
        _estimates=found,
        as_measured=measured,
    )


def _cash_flows(new: Ledger, old: Ledger, rows: list[str]) -> pd.DataFrame:
    """Return the gains by year. Avoided outages are after their own tax, as they are no cash."""
    economics = new.site.economics
    flows = pd.DataFrame({item: old.owned(item) - new.owned(item) for item in ONCE})
    flows = flows.assign(**{row: (old.flow(row) - new.flow(row)).round(6) for row in rows})
    borrowed, interest = loan_flows(-flows["capital"].iloc[0], economics)
    if (credit := old.owned(CREDIT) - new.owned(CREDIT)).any():
        flows[CREDIT] = credit
    if economics.tax_rate:
        deducted = new.owned(WRITE_OFFS) - old.owned(WRITE_OFFS) + interest
        income = flows[rows].drop(columns="outage cost").sum(axis=1)
        flows["tax"] = economics.tax_rate * (deducted - income)
        flows["outage cost"] *= 1 - economics.tax_rate
    if economics.loan:
        flows["loan"] = borrowed
    return flows + 0.0


def _check(design: Scenario, against: Scenario) -> None:
    if design.economics != against.economics:
        raise InputError("The two sites differ in their economics. Give both the same.")
    if prices_outages(design) != prices_outages(against):
        raise InputError("Only one of the sites has an outage_cost_per_kwh. Give it to both.")
    if design.start != against.start and not {design.start, against.start} <= {0, *YEAR_ROUND}:
        raise InputError("The two sites differ in their start, so their years would differ too.")
    for site, other in ((design, against), (against, design)):
        check_prices(site, list(other.components()))
    present = {each.name: each for each in against.components() if each.count}
    for each in design.components():
        if (old := present.get(each.name)) is None or not each.existing:
            continue
        priced = {"capacity_gal": getattr(each, "added_gal", 0) + 1e-6}
        is_larger = any(
            getattr(each, key, 0) > getattr(old, key, 0) + priced.get(key, 0) for key in SIZES
        )
        if is_larger or (each.count if each.existing is True else each.existing) > old.count:
            raise InputError(
                f"{path_of(each)} is larger in the design, but it is marked existing, so that "
                "would be free. Add the purchase as a component of its own."
            )


def _replayed(site: Scenario) -> Scenario | None:
    """Return a site with its learned loads replayed as they were measured, if peaks cost money."""
    tariff, changes = tariff_of(site), {}
    for each in site.loads if tariff and rates_of(tariff).has_demand else ():
        if each.profile.learned and (trace := each.profile.trace) is not None:
            values = trace.interpolate(limit_direction="both").clip(lower=0)
            changes[f"{path_of(each)}.profile"] = {"values": values, "scale": each.profile.factor}
    return site.replace(changes) if changes else None


def _saving_as_measured(design: Scenario, against: Scenario, seed: int) -> float | None:
    """Return a year's saving on the bill without the peaks that a learned model adds."""
    new, old = _replayed(design), _replayed(against)
    if new is None or old is None:
        return None
    before, after = (
        year_of(site, Sample(_CHECK_RUNS, seed)).cost("purchases") for site in (old, new)
    )
    return float(np.mean(before - after))


def _lost_kwh(year: Year) -> np.ndarray:
    return year.metric("unserved_kwh") + year.metric("shed_kwh")


def _following(
    npv: Estimate, measure: Callable[[np.ndarray], float], gains: pd.DataFrame, discount: np.ndarray
) -> Estimate:
    """Return a measure of the gains; its interval spreads that of the NPV evenly over the years."""
    even = (np.arange(len(discount)) > 0) / discount[1:].sum()
    middle, *ends = (
        measure(gains.sum(axis=1).to_numpy() + (value - npv.mean) * even)
        for value in (npv.mean, npv.ci_low, npv.ci_high)
    )
    return between(middle, *sorted(ends))


def _break_even(cash: np.ndarray, kwh: np.ndarray) -> Estimate:
    """Return the price at which ``cash + price * kwh`` averages 0, with Fieller's interval."""

    def least_price(end: str) -> float:
        def npv(price: float) -> float:
            return getattr(mean_of(cash + price * kwh), end)

        if npv(0.0) >= 0:
            return 0.0
        from scipy.optimize import brentq

        return brentq(npv, 0.0, 1e9) if npv(1e9) > 0 else math.inf

    return between(*map(least_price, ("mean", "ci_high", "ci_low")))
