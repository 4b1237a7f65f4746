"""The rows that the replications write in turn at a bucket's end, ready for the report."""

COSTS = ("holding", "lateness", "activity", "late_orders")


class OutboxRow:
    """How many rows each table holds."""

    order_records: int
    delivery_records: int
    late_records: int
    dispatched: int
    routes_in_use: int


class OrderRecordRow:
    """Its fields are the columns of `orders.csv`."""

    replication: int
    order: int
    item: int
    quantity: float
    planned_release: int
    released: int
    due: int
    completed: int
    good: float


class DeliveryRecordRow:
    """Its fields are the columns of `deliveries.csv`."""

    replication: int
    order: int
    item: int
    quantity: float
    due: int
    shipped: int


class ShopProductRow:
    """One product of one shop."""

    shop: int
    code: int  # its place among the shop's products that have orders in this bucket, or NONE


class ChargeRow:
    """One of the `COSTS`."""

    first: int  # the first replication that has any
    mean: float


class GrowthRow:
    """By how much one replication's lots may grow."""

    factor: float
    share: float  # of which the factor is a power, or 0 if it is a set one
