"""∂N/∂t of a stored spectrum: the sum of all terms, or some of them."""

from collections.abc import Iterator

import numpy as np

from triwave.errors import InputError, brief, suggest
from triwave.model.problem import Problem
from triwave.model.terms.base import Term
from triwave.numerics.basis import elements
from triwave.numerics.panels import distinct
from triwave.numerics.tails import tails
from triwave.numerics.types import Array
from triwave.schemes.galerkin.equation import Equation, Scheme
from triwave.schemes.galerkin.settings import Settings
from triwave.schemes.galerkin.space import Space, Spaces
from triwave.solution.spectra import Series, Spectrum

_COLLISIONS = ("triads", "quartets", "bosons", "condensate")
_NAMES = {"model": "triads", "model.quartet": "quartets"}
_DERIVATIVES = ("growth", "diffusion", "nucleation")
_MOST_ROUNDS = 4


def name_of(term: Term) -> str:
    return _NAMES.get(term.key) or term.key.rpartition(".")[2]


def rate_of(
    problem: Problem, frame: Spectrum, part: str, term: str | None, tolerance: float, omega: Array
) -> Array:
    """∂N/∂t at `omega`, for the population `part` or for the sum of all.

    Growth and diffusion differentiate N, and finer cells would only see its jumps. So they stay on
    the solution's cells.
    """
    if not isinstance(frame, Series):
        raise InputError("The rate is defined only for method.scheme = 'galerkin'.")
    places = [
        x.place
        for x, start in zip(problem.populations, problem.starts, strict=True)
        if part in ("", start.name)
    ]
    if not places:
        raise InputError("A stream has no rate of change. Choose a population.")
    names = dict(enumerate(map(name_of, problem.terms)))
    known = {name for name in names.values() if name != "variables"}
    wanted = known if term is None else known & {*_COLLISIONS} if term == "collisions" else {term}
    if not wanted <= known:
        choices = [*sorted(known), "collisions"]
        raise InputError(f"This case has no term {brief(term)}. {suggest(str(term), choices)}")
    total, scheme = np.zeros(omega.size), Scheme(problem.terms)
    for some, rounds in ((wanted & {*_DERIVATIVES}, 1), (wanted - {*_DERIVATIVES}, _MOST_ROUNDS)):
        if terms := [i for i, name in names.items() if name in some]:
            spaces, rate = _resolved(problem, scheme, frame, terms, tolerance, rounds)
            for place in places:
                cells, series = spaces[place].elements, spaces.series(rate)[place]
                inside = (omega.ravel() >= cells.edges[0]) & (omega.ravel() <= cells.edges[-1])
                total[inside] += cells.density(series, omega.ravel()[inside])
    return total.reshape(omega.shape)


def _resolved(
    problem: Problem, scheme: Scheme, frame: Series, terms: list[int], tolerance: float, rounds: int
) -> tuple[Spaces, Array]:
    """The rate of these `terms`, on cells that are halved until they resolve it too."""
    parts = [frame.part(start.name) for start in problem.starts]
    edges = distinct(np.concatenate([each.edges for each in parts]), 1e-14)
    for _ in range(2):  # collisions reach beyond the cells so far
        edges = np.union1d(
            edges, frame.basis.measure.snap(np.minimum(2 * edges[-1:], problem.high))
        )
    size = frame.values.shape[1]
    for left in reversed(range(rounds)):
        spaces, states = zip(*_on(problem, parts, edges, frame), strict=True)
        whole = Spaces(spaces)
        time = min(frame.time, np.nextafter(problem.end, 0))
        rate = Equation(scheme, whole).rate(time, np.concatenate(states), terms)
        finer = np.zeros(len(edges) - 1, bool)
        for space, series in zip(spaces, whole.series(rate), strict=True):
            for weights in space.elements.integrals[:2, :, 0]:
                finer |= weights * tails(series) > tolerance * weights @ np.abs(series[:, :2]).sum(
                    1
                )
        x = spaces[0].elements.x
        middles = frame.basis.measure.snap(((x[1:] + x[:-1])[finer] / 2) ** frame.basis.root)
        if not (left and 0 < finer.sum() <= Settings(tolerance, size - 1).budget - len(edges)):
            break
        edges = np.union1d(edges, middles)
    return whole, rate


def _on(
    problem: Problem, parts: list[Spectrum], edges: Array, frame: Series
) -> Iterator[tuple[Space, Array]]:
    """Each population's space on these edges, and its state."""
    for population, part in zip(problem.populations, parts, strict=True):
        names, size = tuple(each.name for each in population.scalars), part.values.shape[1]
        complete, jumps = bool(edges[-1] >= problem.high), tuple(population.jumps)
        space = Space(part.basis, edges, size, population.ledger, names, complete, jumps)
        series = elements(part.basis, part.edges, size).transfer(part.values, space.elements)
        yield space, space.state(series, 0, np.array([frame.scalars[name] for name in names]))
