"""What a planner tells the checks about its times, as plain data."""

from pydantic import BaseModel


class ItemTime(BaseModel):
    """A time in microseconds, and the item that has it."""

    item: str
    time: int


class PlanningTimes(BaseModel):
    """These are the times of a planner with which the bucket is compared."""

    period: int | None = None
    """Its own. Without one, it plans by buckets."""
    tolerance: int = 0
    lead_time: ItemTime | None = None
    """The shortest of an item that is sold, or made in a shop."""
    notice: ItemTime | None = None
    """The least that customers give: beyond their lead time, if they give more than that."""
    sells_at_rates: bool = False
    makes_lots_by_period: bool = False
    """Whether a shop gets lots that are simply the needs of a period, or of several."""
    nets_by_period: bool = True
