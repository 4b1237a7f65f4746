"""The example that the README and the tutorial lead with has what they say can be found in it."""

import csv
from datetime import datetime

import openpyxl
import pytest

import bucketsim
from bucketsim.cli import EXAMPLES
from tests.commands import command


@pytest.fixture(scope="module")
def workbook(tmp_path_factory):
    folder = tmp_path_factory.mktemp("pumps")
    assert command("new", "pumps", cwd=folder).returncode == 0
    return folder / "pumps.xlsx"


@pytest.fixture(scope="module")
def results(workbook):
    return bucketsim.run(workbook, on="inline", replications=30)


def rows_of(name):
    return list(csv.DictReader((EXAMPLES / "pumps" / name).read_text("utf-8").splitlines()))


def test_its_cells_are_numbers_dates_and_text_as_a_planner_would_type_them(workbook):
    book = openpyxl.load_workbook(workbook)
    orders = list(book["Customer orders"].values)
    assert orders[1] == ("SO-4101", "Ostrey Chemicals", "CHEM-32", datetime(2027, 2, 2), 32)
    assert len(orders) - 1 == len(rows_of("customer-orders.csv"))
    rise = ("all", "Customer orders", None, "Quantity", "+25%", datetime(2027, 3, 1))
    assert list(book["What-ifs"].values)[1] == rise
    assert len(book.sheetnames) == len(list((EXAMPLES / "pumps").glob("*.csv")))


def test_it_is_never_written_over(workbook):
    again = command("new", "pumps", cwd=workbook.parent)
    assert again.returncode == 2
    assert "`new pumps other.xlsx`" in again.stderr


def test_it_fails_no_check_and_sells_its_order_book_with_the_rise(results):
    assert "failed" not in {check.result for check in results.checks.values()}
    price = {row["Item"]: row["Price"] for row in rows_of("items.csv")}
    booked = sum(
        float(price[row["Item"]]) * int(row["Quantity"]) * (1.25 if is_raised else 1)
        for row in rows_of("customer-orders.csv")
        for is_raised in [row["Due date"] >= "2027-03-01"]
    )
    assert results["revenue"].mean == pytest.approx(booked, rel=0.002)  # whole pumps


def test_its_orders_are_at_risk_from_a_machine_a_supplier_and_a_promise(results):
    at_risk = results.risk[results.risk.on_time < 0.9]
    assert {"Boring", "CAST-SS", "CHEM-32"} <= set(at_risk.at_fault)
    assert at_risk.at_fault.mode()[0] == "Boring"


def test_the_bottleneck_matters_only_once_demand_rises(workbook, results, tmp_path):
    book = openpyxl.load_workbook(workbook)
    del book["What-ifs"]
    book.save(tmp_path / "steady.xlsx")
    steady = bucketsim.run(tmp_path / "steady.xlsx", on="inline", replications=30)
    assert steady["planner.service_level"].mean > 0.95
    assert results["planner.service_level"].mean < 0.85
