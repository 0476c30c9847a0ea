"""The worth of a design as a workbook: a sheet of inputs and results, and one of cash flows."""

import io
import math
import re
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xlsxwriter
from xlsxwriter.utility import xl_col_to_name

from mgkit.base.display import capital_first
from mgkit.base.errors import InputError
from mgkit.base.files import PathLike, as_path, writing
from mgkit.economics.financing import loan_flows
from mgkit.economics.ledger import CREDIT, WRITE_OFFS
from mgkit.economics.worth import Worth, ledgers_of

_FLOWS = "Cash flows"
_RATE, _TAX = "Inputs!$B$4", "Inputs!$B$5"
_FIRST_ROW = 2  # of year 0, as a spreadsheet counts
_CHARGES = ("Bill: energy", "Bill: demand", "Bill: fixed", "Bill: exports")


class _Column(NamedTuple):
    """A formula names other columns of its row by their titles in braces."""

    values: np.ndarray
    formula: str = ""


def save(worth: Worth, path: PathLike) -> Path:
    path, content = as_path(path), io.BytesIO()
    if path.suffix.lower() != ".xlsx":
        raise InputError(f"{path}: the name must end in .xlsx.")
    options = {"in_memory": True, "strings_to_formulas": False, "strings_to_urls": False}
    with xlsxwriter.Workbook(content, options) as book:
        inputs, flows = book.add_worksheet("Inputs"), book.add_worksheet(_FLOWS)
        columns = _columns(worth)
        _write_flows(book, flows, columns)
        _write_inputs(book, inputs, worth, list(columns))
    with writing(path) as scratch:
        scratch.write_bytes(content.getvalue())
    return path


def _columns(worth: Worth) -> dict[str, _Column]:
    """Return the columns by their titles. Gains are positive."""
    flows, (new, old), economics = worth.cash_flows, ledgers_of(worth), worth.design.economics
    years, capital = flows.index.to_numpy(), flows["capital"].to_numpy()
    cash = {"Capital, now": capital * (years == 0)}
    cash |= {
        f"Capital, for year {year + 1}": capital * (years == year)
        for year in years[1:]
        if capital[year]
    }
    cash |= {"Replacements": flows["replacement"], "Residual value": flows["residual"]}
    taxed = _bill(worth) | {"Fuel": flows["fuel"], "Upkeep": flows["upkeep"]}
    if "co2" in flows:
        taxed["Price on CO2"] = flows["co2"]
    cash |= taxed | {"Tax credit": flows.get(CREDIT, 0.0 * years)}
    cash["Loan and debt service"], interest = loan_flows(worth.capital, economics)
    columns = {
        title: _Column(np.asarray(values)) for title, values in ({"Year": years} | cash).items()
    }

    def span(titles: list[str]) -> str:
        return f"SUM({{{titles[0]}}}:{{{titles[-1]}}})"

    depreciation, paid = (
        "Write-offs, less residual value (no payment)",
        "Interest within debt service",
    )
    tax = _Column(
        np.asarray(flows.get("tax", 0.0 * years)),
        f"{_TAX}*({{{depreciation}}}+{{{paid}}}-{span(list(taxed))})",
    )
    lost, total = flows["outage cost"].to_numpy(), flows["total"].to_numpy()
    return columns | {
        "Income tax": tax,
        "Cash": _Column(total - lost, span([*cash, "Income tax"])),
        "Avoided losses (not cash)": _Column(lost / (1 - economics.tax_rate)),
        "Total": _Column(total, f"{{Cash}}+(1-{_TAX})*{{Avoided losses (not cash)}}"),
        "Present value of cash": _Column(
            (total - lost) * new.discount, f"{{Cash}}/(1+{_RATE})^{{Year}}"
        ),
        "Present value of total": _Column(total * new.discount, f"{{Total}}/(1+{_RATE})^{{Year}}"),
        depreciation: _Column(new.owned(WRITE_OFFS) - old.owned(WRITE_OFFS)),
        paid: _Column(interest),
    }


def _bill(worth: Worth) -> dict[str, np.ndarray]:
    """Return the saving on each part of the bill, if both sites have a tariff."""
    if not all(ledger.first.bills.any() for ledger in ledgers_of(worth)):
        return {"Bill": worth.cash_flows["bill"].to_numpy()}
    after, before = (
        ledger.prices("purchases")[:, None]
        * (ledger.years.weights @ [year.bills.sum(axis=0) for year in ledger.years.simulated])
        for ledger in ledgers_of(worth)
    )
    return dict(zip(_CHARGES, (before - after).T, strict=True))


def _write_flows(book: Any, sheet: Any, columns: dict[str, _Column]) -> None:
    head = book.add_format({"bold": True, "text_wrap": True, "align": "right", "bottom": 1})
    money = book.add_format({"num_format": "#,##0"})
    total = book.add_format({"num_format": "#,##0", "bold": True, "top": 1})
    letters = {title: xl_col_to_name(i) for i, title in enumerate(columns)}
    for i, (title, (values, formula)) in enumerate(columns.items()):
        sheet.write_string(0, i, title, head)
        for row, value in enumerate(values.tolist(), _FIRST_ROW):
            if formula:
                cells = re.sub(r"{(.*?)}", lambda name: letters[name[1]] + "#", formula)
                sheet.write_formula(row - 1, i, cells.replace("#", str(row)), money, value)
            else:
                sheet.write_number(row - 1, i, value, money)
        cells_above = f"{letters[title]}{_FIRST_ROW}:{letters[title]}{row}"
        sheet.write_formula(row, i, f"SUM({cells_above})", total, float(values.sum()))
    sheet.write_string(row, 0, "Sum", total)
    sheet.set_row(0, 62)
    sheet.set_column(1, len(columns), 13)
    sheet.freeze_panes(1, 1)


def _write_inputs(book: Any, sheet: Any, worth: Worth, titles: list[str]) -> None:
    economics = worth.design.economics
    bold, share = book.add_format({"bold": True}), book.add_format({"num_format": "0.00%"})
    money = book.add_format({"num_format": "#,##0"})
    free = book.add_format({"num_format": "0.00%", "bg_color": "#FFF2CC", "border": 1})

    def cells(title: str) -> str:
        letter = xl_col_to_name(titles.index(title))
        return f"'{_FLOWS}'!{letter}{_FIRST_ROW}:{letter}{_FIRST_ROW + economics.years}"

    sheet.write_string(0, 0, worth.design.name, bold)
    sheet.write_string(
        1,
        0,
        f"Gains over the site as it is, in {economics.currency} at today's prices. The shaded "
        "cells can be changed.",
    )
    sheet.write_string(3, 0, "Discount rate, real")
    sheet.write_number(3, 1, economics.discount_rate, free)
    sheet.write_string(4, 0, "Tax rate")
    sheet.write_number(4, 1, economics.tax_rate, free)
    results: dict[str, tuple[str, float | str, Any]] = {
        "NPV of the cash": (f"SUM({cells('Present value of cash')})", worth.cash_npv, money),
        "NPV of avoided losses": ("B9-B7", worth.outage_npv, money),
        "NPV of both": (f"SUM({cells('Present value of total')})", worth.npv, money),
    }
    for label, title, rate in (
        ("the cash", "Cash", worth.cash_rate_of_return),
        ("both", "Total", worth.rate_of_return),
    ):
        is_known = math.isfinite(rate) and rate > -1
        formula = f'IFERROR(IRR({cells(title)},{round(rate, 2) if is_known else 0}),"none")'
        results[f"Real rate of return on {label}"] = formula, rate if is_known else "none", share
    for row, (label, (formula, value, look)) in enumerate(results.items(), 6):
        sheet.write_string(row, 0, label, bold)
        sheet.write_formula(row, 1, formula, look, value)
    facts = {"horizon": f"{economics.years} years", "inflation": f"{100 * economics.inflation:g} %"}
    facts["growth of energy prices, real"] = f"{100 * economics.price_growth:g} %"
    if loan := economics.loan:
        facts["loan"] = f"{100 * loan.share:g} % at {100 * loan.rate:g} % for {loan.years} years"
    notes = [f"{capital_first(name)}: {text}." for name, text in facts.items()]
    sheet.write_string(12, 0, "Built into the cash flows; to change these, run mgkit again", bold)
    sheet.write_column(13, 0, notes + worth.caveats)
    sheet.set_column(0, 0, 36)
    sheet.set_column(1, 1, 16)
