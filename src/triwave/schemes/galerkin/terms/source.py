"""dv/dt gains the series of the source."""

from collections.abc import Sequence

from triwave.model.schedule import Schedule
from triwave.model.terms.source import Source
from triwave.numerics.types import Array
from triwave.schemes.galerkin.adaptation import expand
from triwave.schemes.galerkin.terms.base import AddRate, Assembler, Operator, Space
from triwave.schemes.in_time import in_time


def assembler(term: Source, size: int) -> Assembler:
    return lambda space: _Source(term, space)


class _Source(Operator):
    expanded = True

    def __init__(self, term: Source, space: Space) -> None:
        places, weights = space.accounts(term.lines[0])

        def rates(schedule: Schedule, time: float) -> Array:
            series = expand(
                schedule.profile,
                schedule.panels(time),
                time,
                space.edges,
                space.size,
                space.ledger.power,
            )
            rate = space.state(series)
            rate[places] = weights @ series.ravel()
            return rate

        self._rates = in_time(term.schedule, rates)

    def add_rate(self, time: float, state: Array, rate: Array) -> None:
        rate += self._rates(time)

    def linearise(self, times: Sequence[float], states: Array, jacobians: Array) -> AddRate:
        return self.add_rate
