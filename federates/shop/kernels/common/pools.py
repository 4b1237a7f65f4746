"""The accounts of a pool of operators."""

from federates.native.kernels import add, apart, kernel
from federates.shop.kernels.common.agenda import mark_pool
from federates.shop.kernels.common.calendars import shift_at
from federates.shop.kernels.tables.shop import Shop
from federates.shop.kernels.tables.stations import PoolRow


@kernel
def pass_time(shop: Shop, pool: PoolRow, until: int) -> None:
    working = pool.busy - pool.resting
    while pool.seen < until:
        on_duty, edge = shift_at(shop, pool.calendar, pool.seen)
        span = min(edge, until) - pool.seen
        add(pool.worked, working, span)
        add(pool.present, max(min(pool.count, on_duty), working), span)
        add(pool.overtime, max(working - min(pool.count, on_duty), 0), span)
        add(pool.employed, max(pool.size, pool.count, working), span)
        pool.seen += span


@apart
def employ(shop: Shop, number: int, busy: int, resting: int) -> None:
    """Change how many of a pool are held, and how many of those have nothing to do."""
    pool = shop.pools[number]
    pass_time(shop, pool, shop.clock.now >> shop.clock.shift)
    pool.busy += busy
    pool.resting += resting
    mark_pool(shop, number)
