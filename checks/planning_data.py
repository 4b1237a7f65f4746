"""Plans and simulates AdventureWorks and frePPLe's samples from their files as they are.

python checks/planning_data.py FOLDER, where FOLDER holds adventureworks and frepple.
"""

import sys
import tempfile
from pathlib import Path

import pandas

import bucketsim
from bucketsim.planning import Planning

HERE = Path(__file__).parent


def planned(name: str, data: Path) -> tuple[pandas.Series, bucketsim.Results]:
    """The total planned for each item, and the results of a run."""
    scenario = bucketsim.Scenario(bucketsim.load(HERE / f"{name}.yaml").data, data / name)
    with scenario._loaded() as loaded, tempfile.TemporaryDirectory() as out:
        print(name, Planning(loaded, None).write(Path(out), grid=None))
        orders = pandas.read_csv(Path(out, "plan.csv"))
    return orders.groupby("item").quantity.sum(), bucketsim.run(scenario, on="inline")


def adventureworks(data: Path) -> None:
    """Lot for lot, so each item's orders must come to its needs less its stock, by plain pandas."""
    totals, results = planned("adventureworks", data)
    products, bom, stock, orders = (
        pandas.read_csv(data / "adventureworks" / name)
        for name in (
            "Product.csv",
            "BillOfMaterials.csv",
            "ProductInventory.csv",
            "WorkOrder.csv.gz",
        )
    )
    products = products.set_index("ProductID")
    assert (len(products), len(bom)) == (504, 2679)
    assert not (bom.StartDate > "2011").any()
    assert not (bom.EndDate.dropna() > "2011").any()
    bom = bom[bom.ProductAssemblyID.notna() & bom.EndDate.isna()]
    sold = orders[
        orders.ProductID.map(products.FinishedGoodsFlag) & (orders.DueDate < "2011-11-06")
    ]
    needs = pandas.concat(
        [
            sold.groupby("ProductID").OrderQty.sum(),
            (bom.PerAssemblyQty * bom.ProductAssemblyID.map(totals)).groupby(bom.ComponentID).sum(),
            products.SafetyStockLevel,
            -stock.groupby("ProductID").Quantity.sum(),
        ],
        axis=1,
    ).sum(axis=1)
    assert needs[needs > 0].sort_index().to_dict() == totals.to_dict()
    assert results["planner.shipped"].mean > 0


def frepple(data: Path) -> None:
    totals, results = planned("frepple", data)
    # 250 are sold. Both kinds of chair have 20 on order. A chair has 4 legs, of which 30 are held.
    made = {"varnished chair": 230, "chair": 210, "chair leg": 810}
    assert totals[list(made)].to_dict() == made
    assert results["planner.shipped"].mean == 250
    assert results["factory.completed.chair leg"].mean == 810


if __name__ == "__main__":
    adventureworks(Path(sys.argv[1]))
    frepple(Path(sys.argv[1]))
    print("ok")
