"""From a state to the spectra that a result holds: populations, streams and definitions."""

from collections import defaultdict
from dataclasses import replace
from functools import cached_property
from itertools import chain

import numpy as np

from triwave.model.budget import Ledger
from triwave.model.feedback import Instant
from triwave.model.problem import Problem
from triwave.model.terms.transfer import Departure
from triwave.model.variation import Neighbour
from triwave.numerics.basis import elements
from triwave.numerics.panels import distinct
from triwave.numerics.types import Array
from triwave.schemes.collocation.cells import panels_of
from triwave.schemes.galerkin.equation import Equation, Scheme
from triwave.schemes.galerkin.space import Space, Spaces
from triwave.solution.slopes import Pair, Slopes
from triwave.solution.spectra import Series, Spectrum, summed

_FOR_THE_RATE = 6  # coefficients that a stream has beyond those of its population


class Frames:
    """Under the problem's terms, or those of a `neighbour`."""

    def __init__(self, problem: Problem, neighbour: Neighbour | None = None) -> None:
        self._problem, terms, self._outputs = (
            problem,
            (neighbour or problem).terms,
            (neighbour or problem).outputs,
        )
        self._departures = [term for term in terms if isinstance(term, Departure)]
        needs = [term.needs for term in self._departures] + [x.law.needs for x in self._outputs]
        self._scheme = Scheme(terms, chain.from_iterable(needs))

    def of(self, time: float, spaces: Spaces, state: Array, rate: Array | None = None) -> Spectrum:
        """The collisions' `rate` gives the flux."""
        scalars = dict(zip(spaces.names, state[spaces.scalars].tolist(), strict=True))
        rates = spaces.series(0 * state if rate is None else rate)
        parts: dict[str, Spectrum] = {
            start.name: Series(
                time, space.edges, space.series(y), own, y[space.budget], space.basis, scalars
            )
            for start, (space, y), own in zip(
                self._problem.starts, spaces.each(state), rates, strict=True
            )
        }
        whole = (
            summed(parts, [x.ledger for x in spaces.parts]) if self._problem.named else parts[""]
        )
        return self._completed(whole, spaces, state)

    def slopes(
        self, frame: Spectrum, spaces: Spaces, state: Array, through_state: list[Pair]
    ) -> Slopes:
        """Each parameter acts through the state, and directly on streams and definitions."""
        pairs = [[each] for each in through_state]
        for own, variation, sides in zip(pairs, self._problem.variations, self._sides, strict=True):
            first, *others = (side._completed(frame, spaces, state) for side in sides)
            for other, side in zip(others, variation.neighbours[1:], strict=True):
                own += (
                    [Pair(other, first, variation.unit / side.weight)] if other is not frame else []
                )
        return Slopes(frame, pairs)

    @cached_property
    def _sides(self) -> list[list["Frames"]]:
        variations = self._problem.variations
        return [[Frames(self._problem, x) for x in each.neighbours] for each in variations]

    def _completed(self, frame: Spectrum, spaces: Spaces, state: Array) -> Spectrum:
        if not (self._departures or self._outputs):
            return frame
        now, series = (
            Equation(self._scheme, spaces).instant(frame.time, state),
            spaces.series(state),
        )
        streams: dict[str, Spectrum] = {
            term.name: _stream(term, spaces[term.population], series[term.population], now)
            for term in self._departures
        }
        derived: dict[str, dict[str, float]] = defaultdict(dict)
        for name, population, law in self._outputs:
            derived[population][name] = law.unchecked(now)
        populations = {
            name: replace(each, derived=derived[""] | derived[name])
            for name, each in frame.populations.items()
        }
        return replace(frame, populations=populations, streams=streams, derived=derived[""])


def _stream(term: Departure, space: Space, series: Array, now: Instant) -> Series:
    """rN, on cells that are cut until r is a polynomial in each."""
    basis, edges = space.basis, space.edges
    cuts = basis.measure.snap(panels_of(term.schedules, basis, np.array([now.time])) ** basis.root)
    cuts = distinct(np.append(edges, cuts[(cuts > edges[0]) & (cuts < edges[-1])]), 1e-14)
    cells = elements(basis, cuts, space.size + _FOR_THE_RATE)
    nodes = cells.plain_nodes
    taken = term.schedule.profile(nodes.omega, *now) * space.elements.density(series, nodes.omega)
    values = cells.to_series(nodes.moments(taken))
    return Series(now.time, cuts, values, 0 * values, np.zeros(len(Ledger())), basis)
