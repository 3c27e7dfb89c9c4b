"""A costly smooth function of two or three variables, as polynomials on tiles made on demand.

Where a tile misses the accuracy, those of half its width serve, and in the end the function itself.
"""

import threading
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from triwave.numerics.jit import jit
from triwave.numerics.lanes import WIDTH, fma, load, splat, store
from triwave.numerics.types import Array, Indices

_WIDEST = 1.4
_NARROWEST = {2: 0.04, 3: 0.3}  # by the variables: more tiles would cost more than they save
_PLACES = 2**20  # tiles along one variable
_NODES = chebyshev.chebpts1(WIDTH)
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_NODES, WIDTH - 1))
_TO_POWERS = np.linalg.inv(np.vander(_NODES, increasing=True))


class _Made(NamedTuple):
    keys: Indices
    """They rise."""
    powers: Array
    """By tile, and by the power of each variable; NaN if the tile is too wide."""


class Tiles:
    """The `function` takes the variables in rows. It may be NaN."""

    def __init__(
        self, function: Callable[[Array], Array], accuracy: float, width: float = _WIDEST
    ) -> None:
        self._function, self._accuracy, self._width = function, accuracy, width
        self._made: _Made | None = None
        self._making = threading.Lock()

    def __call__(self, points: Array) -> Array:
        places = np.floor(scaled := points / self._width)
        keys = (_PLACES ** np.arange(len(points))) @ places.astype(np.int64)
        made, found = self._covering(keys, places), np.empty(len(keys))
        xi = 2 * (scaled - places) - 1
        _evaluate(made.powers, made.keys.searchsorted(keys), xi, found)
        if (rough := np.isnan(found)).any():
            finer = self._finer if self._width > 2 * _NARROWEST[len(points)] else self._function
            found[rough] = finer(points[:, rough])
        return found

    @cached_property
    def _finer(self) -> "Tiles":
        return Tiles(self._function, self._accuracy, self._width / 2)

    def _covering(self, keys: Indices, places: Array) -> _Made:
        with self._making:
            old, new = self._made, np.arange(len(keys))
            if old:
                new = new[old.keys.take(old.keys.searchsorted(keys), mode="clip") != keys]
                if not len(new):
                    return old
            new = new[np.unique(keys[new], return_index=True)[1]]
            made = _Made(keys[new], self._fitted(places[:, new]))
            if old:
                order = np.append(old.keys, made.keys).argsort()
                made = _Made._make(np.concatenate(x)[order] for x in zip(old, made, strict=True))
            self._made = made
            return made

    def _fitted(self, places: Array) -> Array:
        variables, count = places.shape
        xi = _NODES[np.indices((WIDTH,) * variables).reshape(variables, -1)]
        points = self._width * (places[..., None] + (1 + xi[:, None]) / 2)
        values = self._function(points.reshape(variables, -1))
        series = powers = values.reshape(count, *(WIDTH,) * variables)
        for _ in range(variables):
            series, powers = (
                np.tensordot(x, matrix, (1, 1))
                for x, matrix in ((series, _TO_SERIES), (powers, _TO_POWERS))
            )
        sizes, last = np.abs(series).reshape(count, -1), (xi == _NODES[-1]).any(axis=0)
        powers[~(sizes[:, last].max(axis=1) <= self._accuracy * sizes[:, 0])] = np.nan
        return np.ascontiguousarray(powers.reshape(count, -1, WIDTH, WIDTH))


@jit
def _evaluate(powers: Array, tiles: Indices, xi: Array, found: Array) -> None:
    """Evaluate the polynomials by Horner's rule, with the powers of the last variable in the
    lanes."""
    lanes, layers = np.empty(WIDTH), powers.shape[1]
    for point, tile in enumerate(tiles):
        total, value = splat(0.0), 0.0
        for layer in range(layers - 1, -1, -1):
            part = splat(0.0)
            for row in range(WIDTH - 1, -1, -1):
                at = ((tile * layers + layer) * WIDTH + row) * WIDTH
                part = fma(part, splat(xi[-2, point]), load(powers, at))
            total = fma(total, splat(xi[0, point]), part)
        store(lanes, 0, total)
        for power in range(WIDTH - 1, -1, -1):
            value = value * xi[-1, point] + lanes[power]
        found[point] = value
