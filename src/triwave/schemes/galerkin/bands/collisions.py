"""The collision operator by way of the lattice of `plan.py`, with no Jacobian.

g is projected on the lattice, and the Galerkin rate there is projected back. Both keep the energy.
A node of a stands for the number of waves around it, and takes back a rate of loss and a gain.
"""

from itertools import accumulate, pairwise

import numpy as np
from scipy import sparse

from triwave.model.system import System
from triwave.numerics import legendre
from triwave.numerics.lanes import WIDTH, aligned
from triwave.numerics.types import Array
from triwave.schemes.galerkin.bands.nodes import gathering, nodes_of, projection
from triwave.schemes.galerkin.bands.plan import Band, Panel
from triwave.schemes.galerkin.bands.points import points_of
from triwave.schemes.galerkin.bands.sums import add_sums
from triwave.schemes.galerkin.terms.base import Operator


class BandedCollisions(Operator):
    transports = constant = True
    formed = False

    def __init__(
        self, system: System, grid: Array, bands: list[Band], size: int, open_: bool
    ) -> None:
        self._bands, self._size, self._backscatter = bands, size, system.backscatter
        self._top = grid[-1]
        edges = np.concatenate([*(band.edges(band.cells - 1) for band in bands), grid[-1:]])
        self._onto, self._back = projection(grid, edges, size), projection(edges, grid, size)
        self._widths, self._norms = np.diff(edges)[:, None], 2.0 * np.arange(size) + 1
        runs = [list(band.runs(grid, size)) for band in bands]
        panels = sorted({panel for own in runs for run in own for panel in run.panels})
        numbers = dict(zip(panels, accumulate((p.nodes for p in panels), initial=0), strict=False))
        self._points = [
            points_of(system, band, own, size, numbers, grid[-1], open_)
            for band, own in zip(bands, runs, strict=True)
        ]
        self._a, self._at_a = (
            np.concatenate([*map(nodes_of, panels)]),
            gathering(edges, size, panels),
        )
        self._around_a = self._at_a @ (self._widths * np.eye(size)[0]).ravel()
        starts = accumulate((band.reach * size for band in bands), initial=0)
        self._reaches = [slice(*ends) for ends in pairwise(starts)]
        self._work = aligned(5, max(band.reach for band in bands) * size * WIDTH)
        cells = np.array([ends for band in bands for ends in pairwise(band.edges(band.reach))])
        weights = np.outer(np.diff(cells), legendre.gauss(size)[1]).ravel()
        masses = gathering(edges, size, [Panel(size, False, *ends) for ends in cells.tolist()])
        self._at_b = sparse.diags_array(1 / weights) @ masses
        self._b = (cells[:, :1] + np.diff(cells) * legendre.gauss(size)[0]).ravel()
        self._from_a, self._from_b = self._at_a.T, self._at_b.T

    def add_rate(self, time: float, state: Array, rate: Array) -> None:
        size, count = self._size, self._onto.shape[1]
        series = self._onto @ state[:count]
        values = self._at_b @ series / self._b
        of_a = np.array([self._at_a @ series / self._a, self._around_a])
        to_a, rates = np.zeros_like(of_a), np.empty_like(values)
        for band, points, own in zip(self._bands, self._points, self._reaches, strict=True):
            states = values[own], of_a, to_a, self._work, rates[own]
            add_sums((0,) * size, *points, band.step, self._backscatter, *states)
        loss = (self._from_a @ to_a[0]).reshape(-1, size) * self._norms
        gain = (self._from_a @ (to_a[1] * self._a) + self._from_b @ rates).reshape(-1, size)
        basis, weights = legendre.at_gauss(size, 2 * size), legendre.gauss(2 * size)[1]
        lost = (series.reshape(-1, size) @ basis) * (loss @ basis) * weights @ basis.T
        rate[:count] += self._back @ ((gain * self._widths - lost) * self._norms).ravel()
        rate[count] += rates[self._b > self._top].sum()
