"""Taxes, loans, the workbook, and sites outside the US."""

import re
import shutil
import subprocess

import matplotlib.pyplot as plt
import numpy as np
import openpyxl
import pytest
from matplotlib.text import Text
from pytest import approx

import mgkit as mg
from mgkit.scenario.editing import editable, parts_of

from helpers import site

INFLATION = 0.025


def worth_of(price, saving, years, discount, tax, *, growth=None, loan=None, **fields):
    """Return the worth of an array that saves so much, with rates given in nominal money."""
    inflation = INFLATION if growth else 0
    economics = {"years": years, "tax_rate": tax, "inflation": inflation, "loan": loan}
    economics["discount_rate"] = (1 + discount) / (1 + inflation) - 1
    economics["price_growth"] = (1 + (growth or 0)) / (1 + inflation) - 1
    today = site(1000, utility={"price_per_kwh": saving / 876_000}, economics=economics)
    array = {"rated_kw": 100, "profile": 1, "capital_per_unit": price, "life_years": years}
    array |= {"tax_credit_share": 0.3, "upkeep_per_year": 0} | fields
    return mg.analysis.worth(today.replace({"solar.array": array}), against=today, runs=2)


def with_a_loan(**fields):
    loan = {"share": 0.6, "rate": 0.07, "years": 10}
    return worth_of(1e6, 150_000, 20, 0.08, 0.21, loan=loan, depreciation="macrs_5", **fields)


def solar():
    fields = {"upkeep_per_year": 10_000, "fade_per_year": 0.005, "bonus_share": 1}
    return worth_of(
        960_000, 100_000, 25, 0.0624, 0.26, growth=0.0166, depreciation="macrs_5", **fields
    )


def battery():
    return worth_of(717_115, 80_000, 20, 0.05, 0.26, upkeep_share=0.025, depreciation="macrs_7")


@pytest.mark.parametrize(
    ("case", "cash", "npv", "rate"),
    [
        (solar, [-960_000, 567_803.40, 68_320.18], 435_776.08, 0.13296),
        (battery, [-717_115, 283_715.01, 84_745.72], 193_688.11, 0.09505),
        (with_a_loan, [-400_000, 377_593.50, 98_375.13], 652_199.51, 0.39865),
    ],
)
def test_cases_computed_by_reopts_rules(case, cash, npv, rate):
    worth = case()
    economics, flows = worth.design.economics, worth.cash_flows
    assert (flows["total"][:3] * (1 + economics.inflation) ** np.arange(3)).tolist() == approx(cash)
    assert worth.npv == approx(npv)
    assert (1 + worth.rate_of_return) * (1 + economics.inflation) - 1 == approx(rate, abs=1e-5)
    assert flows.drop(columns="total").sum(axis=1).tolist() == approx(flows["total"].tolist())
    if not economics.loan:
        assert mg.cost(worth.against).npc - mg.cost(worth.design).npc == approx(npv)


def test_what_is_left_is_settled_in_the_last_year():
    # Half of a straight line is written off, and the residual value equals the rest.
    fields = {"depreciation": "straight_line", "life_years": 20, "tax_credit_share": 0}
    loan = {"share": 1, "rate": 0, "years": 20}
    flows = worth_of(1000, 0, 10, 0, 0.2, loan=loan, **fields).cash_flows
    assert flows["tax"].tolist() == approx([0] + [10] * 10)
    assert flows["loan"].tolist() == approx([1000] + [-50] * 9 + [-550])


def test_a_cheap_loan_buys_nothing_more():
    clinic = site(100, utility={"price_per_kwh": 0.1}, weather="greensboro")
    free_money = clinic.replace({"economics.loan": {"share": 1, "rate": 0, "years": 10}})
    plain, borrowed = (
        mg.search.recommend(x, without="battery", runs=10) for x in (clinic, free_money)
    )
    assert borrowed.options.equals(plain.options) and borrowed.worth.npv > plain.worth.npv


@pytest.mark.skipif(not shutil.which("soffice"), reason="needs LibreOffice")
def test_the_workbook_is_live_and_equals_the_library(tmp_path):
    today = mg.Scenario.load("office_today").replace({"name": "=1+1"})
    loan = {"share": 0.5, "rate": 0.07, "years": 8}
    array = {"kind": "solar_installed", "rated_kw": 200, "tax_credit_share": 0.3}
    diesel = {"kind": "diesel_installed", "rated_kw": 400, "from_year": 3}

    def worth_at(rate, tax):
        rates = {"discount_rate": rate, "tax_rate": tax, "inflation": 0.02, "loan": loan}
        before = today.replace({f"economics.{key}": value for key, value in rates.items()})
        design = before.replace({"solar.roof": array, "generators.set": diesel})
        return mg.analysis.worth(design, against=before, runs=20)

    book = openpyxl.load_workbook(worth_at(0.05, 0.26).save("finance.xlsx"))
    assert (book["Inputs"]["A1"].value, book["Inputs"]["A1"].data_type) == ("=1+1", "s")
    assert {"Capital, for year 3", "Bill: demand"} <= {cell.value for cell in book["Cash flows"][1]}
    book["Inputs"]["B4"], book["Inputs"]["B5"] = 0.09, 0.2
    book.save("changed.xlsx")  # this drops the stored values
    command = ["soffice", f"-env:UserInstallation={tmp_path.as_uri()}/profile", "--headless"]
    subprocess.run(
        [*command, "--convert-to", "xlsx", "--outdir", "out", "changed.xlsx"], check=True
    )
    sheet, ours = (
        openpyxl.load_workbook("out/changed.xlsx", data_only=True)["Inputs"],
        worth_at(0.09, 0.2),
    )
    expected = (
        ours.cash_npv,
        ours.outage_npv,
        ours.npv,
        ours.cash_rate_of_return,
        ours.rate_of_return,
    )
    assert [sheet[f"B{row}"].value for row in range(7, 12)] == approx(expected)


def test_litres_are_converted_on_the_way_in():
    given = site(
        tanks={"capacity_l": 3785.411784},
        generators={"rated_kw": 1, "tank": "tan"},
        economics={"fuel_per_l": 1},
    )
    assert (given.tanks[0].capacity_gal, given.economics.fuel_per_gal) == approx(
        (1000, 3.785411784)
    )
    assert given.replace({"tanks.0.capacity_l": 500}).get("tanks.0.capacity_l") == 500
    with pytest.raises(mg.InputError, match="gallons and in litres"):
        site(tanks={"capacity_l": 1, "capacity_gal": 1})


def test_the_catalogs_prices_need_a_rate_of_exchange():
    diesel = {"kind": "diesel_installed", "rated_kw": 100, "capital_per_unit": 1000}
    island = site(generators=diesel, economics={"currency": "eur"})
    with pytest.raises(mg.InputError, match="economics.per_usd"):
        mg.cost(island)
    cost = mg.cost(island.replace({"economics.per_usd": 0.9}))
    assert cost.capital == approx(0.9 * 65_000 + 1000) and "converted" in str(cost)


@pytest.mark.slow
def test_a_site_in_euros_sees_no_dollar_and_no_gallon():
    abroad = {"economics.currency": "EUR", "economics.per_usd": 0.9, "economics.units": "metric"}
    has = {"generator": 50, "tank.capacity_l": 300}
    today = mg.search.site_from("office_14_days", weather="miami", has=has, changes=abroad)
    assert today.loads[0].outage_cost_per_kwh == approx(0.9 * 17)
    choice = mg.search.recommend(today, without="battery", runs=20)
    design = choice.scenario()
    small = mg.simulate(design.replace({"tanks.0.initial_l": 100}), runs=50)
    prices = mg.doe.full_factorial({"economics.fuel_per_l": [1, 2], "tanks.0.initial_l": [99, 999]})
    anova = mg.doe.anova(
        mg.doe.run(design, prices, runs=20), response="outage_cost", factors=list(prices)
    )
    space = mg.search.trade_space(design, mg.doe.full_factorial({"solar.0.count": [0, 1]}), runs=20)
    cost = mg.cost(design)
    texts = [choice, choice.worth, design, cost, small, mg.analysis.answer(small), anova, space]
    texts += map(choice.explain, ("options", "failures", "assumptions", "files"))
    texts += [x.label for path in parts_of(design) for x in editable(design, path).values()]
    plots = mg.plots
    figures = dict.fromkeys([plots.options, plots.yearly_costs, plots.drivers], choice)
    figures |= {plots.cash_flows: choice.worth, plots.cost_breakdown: cost, plots.one_line: design}
    for plot, subject in (figures | {plots.pareto_chart: anova, plots.trade_space: space}).items():
        plot(subject)
        plt.gcf().canvas.draw()
        texts += [text.get_text() for text in plt.gcf().findobj(Text)]
        plt.close()
    words = " ".join(map(str, texts))
    assert re.findall(r".{20}(?:\$|\bgal\b|_gal|gallon|dollar|ft²).{20}", words, re.S) == []
    assert "€" in words and " L" in words and "converted" in str(choice)
