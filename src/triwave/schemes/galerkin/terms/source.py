"""The moments of each cell gain those of the source."""

from triwave.model.feedback import Instant
from triwave.model.terms.source import Source
from triwave.numerics.types import Array
from triwave.schemes.galerkin.space import Space
from triwave.schemes.galerkin.terms.base import Assembler, Operator, cached, nodes_for


def assembler(term: Source) -> Assembler:
    return lambda space: _Source(term, space)


class _Source(Operator):
    def __init__(self, term: Source, space: Space) -> None:
        places, weights = space.accounts(term.lines)
        nodes_at = nodes_for(term.schedule, space)

        def rates(now: Instant) -> Array:
            nodes = nodes_at(now.time)
            rate = space.state(nodes.moments(term.schedule.profile.within(nodes.omega, *now)))
            rate[places] = weights @ rate[space.spectrum]
            return rate

        self._rates = cached(term, rates)

    def add_rate(self, now: Instant, state: Array, rate: Array) -> None:
        rate += self._rates(now)
