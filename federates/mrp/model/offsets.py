"""Lead-time offsets for code outside the engine. It runs the same kernels, as Python."""

from federates.mrp.kernels import times
from federates.native.python_mode import view
from federates.native.tables import State


class Offsets:
    """These go by the periods that the state has now, and compile nothing."""

    def __init__(self, state: State) -> None:
        self._planner = view(state)

    def latest_release(self, item: int, due: int) -> int:
        """It may lie in the past."""
        planner = self._planner
        period = times.period_of(planner, due)
        return times.latest_release(planner, planner.items[item], due, period)

    def first_release(self, item: int, time: int) -> int:
        """From this time on."""
        return times.first_release(self._planner, self._planner.items[item], time)

    def soonest(self, item: int) -> int:
        """When an order can come that is placed at time 0."""
        row = self._planner.items[item]
        takes = row.lead_periods * self._planner.clock.size + row.lead_time
        return times.arrival(self._planner, row, self.first_release(item, 0), takes)
