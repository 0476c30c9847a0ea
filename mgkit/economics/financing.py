"""Tax credits, depreciation and loans, by the rules of NREL's REopt.

These amounts are fixed in money when a purchase is made, so inflation lowers their real value.
"""

import math
from collections.abc import Mapping

import numpy as np

from mgkit.economics.prices import Asset
from mgkit.scenario.settings import Economics

_MACRS = {  # per cent of the basis in each year (IRS Publication 946, Table A-1)
    "macrs_5": (20, 32, 19.2, 11.52, 11.52, 5.76),
    "macrs_7": (14.29, 24.49, 17.49, 12.49, 8.93, 8.92, 8.93, 4.46),
    "macrs_15": (
        5,
        9.5,
        8.55,
        7.7,
        6.93,
        6.23,
        5.9,
        5.9,
        5.91,
        5.9,
        5.91,
        5.9,
        5.91,
        5.9,
        5.91,
        2.95,
    ),
}


def tax_credit(asset: Asset, economics: Economics) -> np.ndarray:
    """Return the credit by year. It comes at the end of the first year in service."""
    is_due = np.arange(economics.years + 1) == asset.first_year
    return is_due * asset.tax_credit_share * asset.price / (1 + economics.inflation)


def write_offs(asset: Asset, costs: Mapping[str, np.ndarray], economics: Economics) -> np.ndarray:
    """Return by year what lowers taxable income: depreciation, less the residual value.

    What is not yet written off in the last year of service is written off then.
    """
    amounts = np.zeros(economics.years + 1)
    if asset.depreciation == "none":
        return amounts
    last = min(asset.last_year or economics.years, economics.years)
    basis = costs["capital"] * (1 - asset.tax_credit_share / 2) + costs["replacement"]
    for bought in np.flatnonzero(basis):
        life = asset.life_years if costs["capital"][bought] else asset.renewed_life
        shares = (1 - asset.bonus_share) * _schedule(asset.depreciation, min(life, 200))
        shares[0] += asset.bonus_share
        years = np.minimum(bought + 1 + np.arange(len(shares)), last)
        np.add.at(
            amounts, years, basis[bought] * shares / (1 + economics.inflation) ** (years - bought)
        )
    return amounts + costs["residual"]


def _schedule(depreciation: str, life_years: float) -> np.ndarray:
    if depreciation in _MACRS:
        return np.array(_MACRS[depreciation]) / 100
    return np.diff(np.minimum(np.arange(math.ceil(life_years) + 1) / life_years, 1))


def loan_flows(capital: float, economics: Economics) -> tuple[np.ndarray, np.ndarray]:
    """Return by year what a loan brings in (at year 0) or takes, and the interest within that."""
    cash, interest = np.zeros((2, economics.years + 1))
    if (loan := economics.loan) is None:
        return cash, interest
    owed = cash[0] = loan.share * capital
    payment = owed / ((1 + loan.rate) ** -np.arange(1.0, loan.years + 1)).sum()
    last = min(loan.years, economics.years)
    for year in range(1, last + 1):
        interest[year] = loan.rate * owed
        cash[year] = -(owed + interest[year] if year == last else payment)
        owed += interest[year] + cash[year]
    deflator = (1 + economics.inflation) ** np.arange(economics.years + 1)
    return cash / deflator, interest / deflator
