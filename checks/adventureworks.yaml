# Maps AdventureWorks's exports, as they are. Finished-goods work orders stand in for demand.
format: 1
time_unit: day
start: 2011-05-01
horizon: 26 week
bucket: 1 week
federates:
  planner:
    kind: mrp
    items:
      file: Product.csv
      join: {file: ProductVendor.csv, by: {ProductID: ProductID}, as: vendor, pick: lowest}
      columns:
        item: ProductID
        safety_stock: SafetyStockLevel
        lead_time: [vendor.AverageLeadTime, DaysToManufacture]
        holding_cost: {from: StandardCost, scale: 0.0005}
    bom:
      file: BillOfMaterials.csv
      where: {ProductAssemblyID: {not: null}}
      columns:
        parent: ProductAssemblyID
        component: ComponentID
        quantity: PerAssemblyQty
        from: StartDate
        to: EndDate
    stock: {file: ProductInventory.csv, columns: {item: ProductID}}
    demand:
      file: WorkOrder.csv.gz
      join: {file: Product.csv, by: {ProductID: ProductID}, as: product}
      where: {product.FinishedGoodsFlag: true}
      columns: {item: ProductID, quantity: OrderQty, due: DueDate}
