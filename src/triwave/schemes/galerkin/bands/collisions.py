"""The collision operator by way of the lattice of `plan.py`, with no Jacobian.

g is projected on the lattice, and the Galerkin rate there is projected back. Both keep the energy.
A node of a stands for the number of waves around it, and takes back a rate of loss and a gain.
"""

from itertools import accumulate, pairwise

import numpy as np

from triwave.model.system import System
from triwave.numerics import legendre
from triwave.numerics.lanes import WIDTH, aligned
from triwave.numerics.types import Array
from triwave.schemes.galerkin.bands.nodes import Nodes, projection
from triwave.schemes.galerkin.bands.plan import Band, Panel, edges_of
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
        edges = edges_of(bands, grid[-1])
        self._onto, self._back = projection(grid, edges, size), projection(edges, grid, size)
        self._widths, self._norms = np.diff(edges)[:, None], 2.0 * np.arange(size) + 1
        runs = [list(band.runs(grid, size)) for band in bands]
        panels = sorted({panel for own in runs for run in own for panel in run.panels})
        numbers = dict(zip(panels, accumulate((p.nodes for p in panels), initial=0), strict=False))
        self._points = [
            points_of(system, band, own, size, numbers, grid[-1], open_)
            for band, own in zip(bands, runs, strict=True)
        ]
        self._a = Nodes(edges, size, panels)
        self._around_a = self._a.gather @ (self._widths * np.eye(size)[0]).ravel()
        cells = [ends for band in bands for ends in pairwise(band.edges(band.reach).tolist())]
        self._b = Nodes(edges, size, [Panel(size, False, *ends) for ends in cells])
        self._around_b = np.outer(np.diff(cells), legendre.gauss(size)[1]).ravel()
        self._beyond = self._b.sizes > grid[-1]
        starts = accumulate((band.reach * size for band in bands), initial=0)
        self._reaches = [slice(*ends) for ends in pairwise(starts)]
        self._work = aligned(5, max(band.reach for band in bands) * size * WIDTH)

    def add_rate(self, time: float, state: Array, rate: Array) -> None:
        a, b, size, count = self._a, self._b, self._size, self._onto.shape[1]
        series = self._onto @ state[:count]
        values = b.gather @ series / b.sizes / self._around_b
        of_a = np.array([a.gather @ series / a.sizes, self._around_a])
        to_a, to_b = np.zeros_like(of_a), np.empty_like(values)
        for band, points, own in zip(self._bands, self._points, self._reaches, strict=True):
            states = values[own], of_a, to_a, self._work, to_b[own]
            add_sums((0,) * size, *points, band.step, self._backscatter, *states)
        loss = (a.spread @ to_a[0]).reshape(-1, size) * self._norms
        gain = a.spread @ (to_a[1] * a.sizes) + b.spread @ (to_b / self._around_b)
        basis, weights = legendre.at_gauss(size, 2 * size), legendre.gauss(2 * size)[1]
        lost = (series.reshape(-1, size) @ basis) * (loss @ basis) * weights @ basis.T
        net = (gain.reshape(-1, size) * self._widths - lost) * self._norms
        rate[:count] += self._back @ net.ravel()
        rate[count] += to_b[self._beyond].sum()
