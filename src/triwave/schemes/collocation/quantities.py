"""The variables, the integrals and the uptakes at the nodes of a step.

Their values are the columns of one array, in that order, with a row for each node.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from triwave.model.feedback import Instant, in_order
from triwave.model.laws import Gain, Integral
from triwave.model.terms.base import Term
from triwave.model.terms.growth import Growth
from triwave.model.terms.nucleation import Nucleation
from triwave.model.terms.variables import Variable
from triwave.numerics.types import Array, Mask
from triwave.schemes.collocation.local import LOCAL, Local
from triwave.schemes.collocation.transport import Transport
from triwave.schemes.galerkin.space import Spaces

_DIFFERENCE = 1e-7


class Held(NamedTuple):
    """A spectrum at the nodes, on its cells."""

    system: Transport
    series: Array
    numbers: Array
    follows: Mask


class Newton(NamedTuple):
    """For the scalars at all nodes: (I − hA·J)⁻¹, where J is the Jacobian of their rates."""

    whole: Array
    """With the spectrum held."""
    closing: Array
    """With the uptake held too, so that the scalars take exactly what the particles gain."""
    by_uptake: Array
    """The derivative of their rates by each population's uptake, in rows, at the last node."""


class Quantities:
    def __init__(self, terms: Sequence[Term], layout: Spaces) -> None:
        needs = in_order(each for term in terms for each in term.needs)
        self.integrals = [each for each in needs if isinstance(each, Integral)]
        self._uptakes = [each for each in needs if isinstance(each, Gain)]
        self.scalars, self._ledgers = len(layout.names), [each.ledger for each in layout.parts]
        self.names = [*layout.names, *(each.name for each in self.integrals)]
        self.iterated = len(self.names)
        """The number of those before the uptakes, which only follow from them."""
        self.names += [each.name for each in self._uptakes]
        self._takers = [
            [x for x in terms if isinstance(x, Growth | Nucleation) and x.population == place]
            for place in range(len(layout.parts))
        ]
        self._variables = {
            layout.names.index(term.unknown.name): term
            for term in terms
            if isinstance(term, Variable)
        }
        self._users: dict[str, list[int]] = {name: [] for name in self.names}
        for place, term in self._variables.items():
            for each in in_order(term.rate.needs):
                self._users[each.name].append(place)
        self._needed = {x.name: [y.name for y in in_order(x.needs)] for x in needs}

    def instant(self, times: Array, values: Array) -> Instant:
        """The times with the quantities' `values`, whose memory it shares."""
        return Instant(times[:, None], dict(zip(self.names, values.T[..., None], strict=True)))

    def integrate(self, held: Sequence[Held], now: Instant, changed: str | None = None) -> None:
        """Put the integrals into `now`: all, or those that depend on a quantity that has
        `changed`. That of a function ≥ 0 is not negative, whatever noise the cells hold."""
        for each in self.integrals:
            if changed is None or changed in self._needed[each.name]:
                own = held[each.population]
                integrand = each.schedule.profile(own.system.cells.omega, *now)
                found = np.vecdot(integrand, own.numbers)
                now.values[each.name][:, 0] = found if integrand.min() < 0 else found.clip(0)

    def lines(self, place: int, held: Held, local: Iterable[Local]) -> Array:
        """The rates that these terms give the lines of a population's budget, by node."""
        ledger = self._ledgers[place]
        lines = np.zeros((len(held.series), len(ledger)))
        for each in local:
            for line, rate in each.lines(held.series, held.numbers).items():
                lines[:, ledger[line]] += rate
        return lines

    def take_up(
        self,
        held: Sequence[Held],
        now: Instant,
        lines: Sequence[Array] = (),
        changed: str | None = None,
    ) -> None:
        """Put the uptakes into `now`: all, or those that depend on a quantity that has `changed`.

        They come from the rates of these `lines`, or else from their terms.
        """
        for uptake in self._uptakes:
            if changed is None or changed in self._needed[uptake.name]:
                place, own = uptake.population, held[uptake.population]
                made = (
                    LOCAL[type(x)](x, own.system, now, own.follows) for x in self._takers[place]
                )
                rates = lines[place] if lines else self.lines(place, own, made)
                signs = [-x.sign * (x in uptake.lines) for x in self._ledgers[place].lines]
                now.values[uptake.name][:, 0] = rates @ signs

    def rates(self, now: Instant, places: Iterable[int] | None = None) -> Array:
        """The rates of the variables, by node and scalar: of all, or of those at these `places`."""
        rates = np.zeros((len(now.time), self.scalars))
        for place in self._variables if places is None else places:
            rates[:, place] = self._variables[place].rate.along(now)[:, 0]
        return rates

    def newton(self, held: Sequence[Held], times: Array, values: Array, integral: Array) -> Newton:
        """Newton's matrix for the quantities, by differences whose steps are powers of two.
        `integral` is hA."""
        count, nodes, base = self.scalars, len(times), values.copy()
        direct = np.zeros((nodes, count, count))
        by_uptake, uptake_by = np.zeros((2, nodes, count, len(self._uptakes)))
        self.take_up(held, self.instant(times, base))
        rates = self.rates(self.instant(times, base))
        for place in [*range(count), *range(self.iterated, len(self.names))]:
            name, changed = self.names[place], base.copy()
            step = 2.0 ** np.round(np.log2(_DIFFERENCE * np.abs(base[:, place]).max() or 1e-60))
            changed[:, place] += step
            self.integrate(held, now := self.instant(times, changed), name)
            users = self._users[name]
            slopes = by_uptake[..., place - self.iterated] if place >= count else direct[..., place]
            slopes[:, users] = (self.rates(now, users) - rates)[:, users] / step
            if place < count:
                self.take_up(held, now, changed=name)
                uptake_by[:, place] = (changed - base)[:, self.iterated :] / step

        def inverse(jacobians: Array) -> Array:
            blocks = integral[:, None, :, None] * jacobians.swapaxes(0, 1)
            matrix = np.eye(nodes * count) - blocks.reshape(2 * (nodes * count,))
            return np.asarray(np.linalg.inv(matrix), float)

        closing = inverse(direct)
        through_uptake = by_uptake @ uptake_by.mT
        whole = inverse(direct + through_uptake) if through_uptake.any() else closing
        by_population = np.zeros((len(held), count))
        by_population[[each.population for each in self._uptakes]] = by_uptake[-1].T
        return Newton(whole, closing, by_population)
