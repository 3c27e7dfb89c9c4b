"""The Galerkin scheme in time: Rosenbrock steps on a mesh that follows the solution."""

from dataclasses import replace
from typing import Any

import numpy as np

from triwave import limits
from triwave.errors import SolverError
from triwave.io.schema import Method
from triwave.model.problem import Problem
from triwave.numerics import legendre
from triwave.numerics.panels import distinct
from triwave.numerics.types import Array
from triwave.results.spectra import Series
from triwave.schemes.galerkin import adaptation, indicator
from triwave.schemes.galerkin.equation import Equation
from triwave.schemes.galerkin.mesh import Mesh
from triwave.schemes.galerkin.settings import Settings, degree_for
from triwave.schemes.galerkin.store import BlockStore
from triwave.schemes.ledger import INJECTED, LEDGER
from triwave.solvers.base import Past, Run, fit_step
from triwave.stepping.rosenbrock import Rosenbrock, Step, step_factor

_REDO = 8.0  # a step that exceeds the threshold in space by this factor is taken again
_COARSEST = 0.5  # the loosest threshold to which the default budget of cells may lead
_STEP_SHARE = 0.01  # of a loosened threshold, that the error of a step may be
_LARGEST = 1e120  # the operator squares the energy, which must not overflow
_NEGLIGIBLE = 1e-14  # of the energy that enters


class GalerkinRun(Run):
    def __init__(
        self,
        problem: Problem,
        method: Method,
        settings: Settings,
        past: Past | None = None,
    ) -> None:
        super().__init__(problem, method.max_steps or limits.GALERKIN_STEPS)
        self.settings = settings
        fixed = None if method.edges is None else np.array(method.edges)
        if fixed is not None:
            fixed[[0, -1]] = problem.low, problem.high
        self._adaptive, self._strict = fixed is None, method.max_cells is not None
        self._most, self._any_degree = method.max_cells or settings.budget, method.degree is None
        self._store = BlockStore(problem.system, settings.size)
        self._equation: Equation | None = None
        self._threshold, self._width = settings.in_space, settings.size
        self._error = self._last_h = self._carry = self._h = 0.0
        self._floor = problem.negligible_energy
        self.most_cells = self.regrids = 0
        mesh = adaptation.first_mesh(problem, settings, fixed, self._most)
        if past:
            self._resume(mesh, past)
        else:
            self._start(mesh)

    def advance(self) -> None:
        window, stepper = self._window(), None
        remaining = (window[1] - self.time) - self._carry
        for _ in range(200):
            self._check_steps("loosen method.tolerance")
            stepper = stepper or Rosenbrock(self.equation, self.time, self.y, window)
            h = fit_step(self._h or self._first_step(stepper.rate, remaining), remaining)
            step = stepper.step(h, self.sizes())
            error, weights = self._judge(step)
            if not error <= 1:
                self._h = h * step_factor(error, 0, 0)
            elif self._refine_first(step, weights):
                self._h, stepper = h, None
            else:
                self._accept(step, h, window[1] if h == remaining else None, error)
                self._weights = weights
                self.adapt()
                return
            self.rejected += 1
            if self._h < 1e-60 * self.time:
                break
        raise SolverError(
            f"The time step collapsed at t = {self.time:.6g}: the solution is singular there, or "
            "not resolved. Tighten method.tolerance, or check the kernels and the forcing."
        )

    def current(self) -> Series:
        return self._frame(self.time, self.y)

    def state(self) -> dict[str, Any]:
        return self._progress() | {
            "edges": self.mesh.edges,
            "ranks": self.mesh.ranks,
            "y": self.y,
            "h": self._h,
            "carry": self._carry,
            "tolerance": self.settings.tolerance,
            "degree": self.settings.degree,
            "threshold": self._threshold,
        }

    def statistics(self) -> dict[str, Any]:
        return {"cells": self.most_cells, "degree": self.settings.degree, "regrids": self.regrids}

    @property
    def equation(self) -> Equation:
        """The equation on the present mesh, assembled when first needed."""
        self._equation = self._equation or Equation(self.problem, self._store, self.mesh.edges)
        return self._equation

    @property
    def economised(self) -> bool:
        """Whether the budget of cells, rather than the tolerance, sets the accuracy."""
        return self._threshold > self.settings.in_space

    @property
    def crowded(self) -> bool:
        """Whether a tighter run would soon be short of cells."""
        return self.most_cells > 0.4 * self._most

    @property
    def achieved(self) -> Settings:
        """The settings with the tolerance that the budget of cells allowed."""
        loosened = self._threshold / self.settings.in_space
        return replace(self.settings, tolerance=self.settings.tolerance * loosened)

    @property
    def series(self) -> Array:
        return self.y[:-LEDGER].reshape(-1, self.settings.size)

    def sizes(self) -> Array:
        """The natural size of each unknown."""
        sizes = np.empty(len(self.y))
        sizes[:-LEDGER] = (1 / self._weights).repeat(self.settings.size)
        sizes[-LEDGER:] = sizes[:-LEDGER].max()
        return sizes

    def weigh(self, series: Array) -> Array:
        settings = self.settings
        return indicator.weights(
            self.mesh.edges, series, self._floor, settings.order, settings.local
        )

    def norm(self, change: Array, weights: Array) -> float:
        """The weighted size of a change of state."""
        by_cell = self.equation.series(change) * weights[:, None]
        return float(np.sqrt(np.vdot(by_cell, by_cell)))

    def adapt(self, coarsen: bool = True) -> bool:
        """Split, merge and extend as the present solution asks. Returns whether it did."""
        excess, overflow = self._excess(self.series, self._weights)
        needed = max(excess.max(), overflow) > 1
        if not coarsen:
            return needed and self._change(excess, overflow, None)
        if not needed and self.steps % 8:
            return False
        remove = adaptation.mergeable(self.mesh, self.series, self._weights, self._threshold)
        if not needed and len(remove) < 0.1 * self.mesh.cells:
            return False
        return self._change(excess, overflow, remove)

    def place(self, mesh: Mesh, state: Array) -> None:
        """Continue from `state` on `mesh`."""
        self.mesh, self.y = mesh, state
        if self._equation and self._equation.edges is not mesh.edges:
            self._equation = None  # its memory is needed for the next
        self._weights = self.weigh(self.series)
        self.most_cells = max(self.most_cells, mesh.cells)

    def adopt(self, other: "GalerkinRun") -> None:
        """Continue from the solution of a run with other settings, on the edges of both."""
        lattice, known = self.mesh.lattice, other.mesh.edges
        inside = lattice[(lattice > known[1]) & (lattice < known[-1])]
        edges = distinct(np.concatenate([self.mesh.edges, known, inside]))
        series = np.zeros((other.mesh.cells, max(self.settings.size, other.settings.size)))
        series[:, : other.settings.size] = other.series
        series = legendre.transfer(known, series, edges)[:, : self.settings.size]
        mesh = replace(self.mesh, edges=edges, ranks=np.zeros(len(edges), int))
        self.place(mesh, np.append(series, np.zeros(LEDGER)))

    def _start(self, mesh: Mesh) -> None:
        initial = self.problem.initial
        series = adaptation.expand(initial, initial.panels.edges, 0, mesh.edges, self.settings.size)
        self._floor = max(self._floor, _NEGLIGIBLE * series[:, 0].sum())
        self.mesh = mesh = mesh.changed(np.empty(0, int), extend=self._reach(mesh))
        self.place(
            mesh, np.append(series, np.zeros(mesh.cells * self._width - series.size + LEDGER))
        )
        self.frames.append(self.current())
        self._record()

    def _resume(self, mesh: Mesh, past: Past) -> None:
        self._restore(past)
        state = past.state
        self._h, self._carry = state["h"], state["carry"]
        self._width = past.frames[0].values.shape[1]
        if state["threshold"] > self._threshold * (1 + 1e-9):
            self._loosen(state["threshold"])
        entered = past.frames[0].values[:, 0].sum() + state["y"][INJECTED]
        self._floor = max(self._floor, _NEGLIGIBLE * entered)
        self.place(replace(mesh, edges=state["edges"], ranks=state["ranks"]), state["y"])
        # A later end may bring a source that the stored mesh has not seen.
        missing = np.setdiff1d(mesh.edges[mesh.ranks == 0], self.mesh.edges)
        if len(missing):
            edges = np.append(self.mesh.edges, missing)
            ranks, order = np.append(self.mesh.ranks, [0] * len(missing)), edges.argsort()
            self._move_to(replace(mesh, edges=edges[order], ranks=ranks[order]))

    def _first_step(self, rate: Array, remaining: float) -> float:
        source = self.equation.forcing(self.time, 0 * self.y, 0 * self.y)
        speed = self.norm(rate - source, self._weights)
        if source.any():  # it piles up steadily until its collisions balance it
            weights = self.weigh(self.equation.series(source))
            speed = max(speed, self.norm(self.equation.collisions.rate(source), weights) ** 0.5)
        step = 0.3 * self.settings.in_time**0.2 / speed if speed else np.inf
        return min(step, remaining if speed and self.equation.autonomous else 1e-3 * remaining)

    def _judge(self, step: Step) -> tuple[float, Array]:
        """The step's error over its tolerance, and the weights of its end."""
        if not np.abs(step.end).max() < 1e150:
            return np.inf, self._weights
        weights = self.weigh(self.equation.series(step.end))
        tolerance = max(self.settings.in_time, _STEP_SHARE * self._threshold)
        return self.norm(step.error, weights) / tolerance, weights

    def _accept(self, step: Step, h: float, stop: float | None, error: float) -> None:
        # Near a blow-up, steps can be shorter than the spacing of doubles at t: keep the rest.
        elapsed = h + self._carry
        time = stop or min(self.time + elapsed, np.nextafter(self._window()[1], 0))
        for due in self._due(time):
            share = min(((due - self.time) - self._carry) / h, 1.0)
            self.frames.append(self._frame(due, step.end if due == stop else step.at(share)))
        self._carry = 0.0 if stop else elapsed - (time - self.time)
        wanted = h * step_factor(error, self._error, h / (self._last_h or h))
        self._h = max(wanted, self._h) if stop and wanted > h else wanted
        self.time, self.y, self._error, self._last_h = time, step.end, error, h
        self.steps += 1
        self._record()
        energies = self.series[:, 0]
        if energies.max() > _LARGEST:
            raise SolverError(
                f"The energy grows without bound: it passes {_LARGEST:g} at t = {time:.6g}. "
                "Check the sign of forcing.damping, or lower time.end."
            )
        if -energies.min() > 0.1 * energies.max() + 1e3 * self._floor:
            raise SolverError(
                f"The grid no longer resolves the solution at t = {time:.6g}: a cell's energy is "
                "far below zero. Tighten method.tolerance, and remove or refine method.edges."
            )

    def _record(self) -> None:
        moments = legendre.power_integrals(self.mesh.edges, self.series, 3)
        self.history.append(np.array([self.time, *moments]))

    def _frame(self, time: float, state: Array) -> Series:
        values, rates = map(self.equation.series, (state, self.equation.collisions.rate(state)))
        if extra := self._width - self.settings.size:
            values, rates = (np.pad(each, ((0, 0), (0, extra))) for each in (values, rates))
        return Series(time, self.mesh.edges, values, rates, state[-LEDGER:])

    def _excess(self, series: Array, weights: Array) -> tuple[Array, float]:
        """Each cell's error, and what has reached the top of the mesh, over the threshold."""
        scale = self._adaptive / self._threshold
        excess = indicator.tails(series) * weights * self.mesh.splittable() * scale
        threshold = self.settings.in_space if self._adaptive else 1e-12
        return excess, adaptation.overflow(self.mesh, series, weights, threshold)

    def _refine_first(self, step: Step, weights: Array) -> bool:
        """Refine the mesh under the start of a step whose end it cannot hold."""
        excess, overflow = self._excess(self.equation.series(step.end), weights)
        return max(excess.max(), overflow / 10) > _REDO and self._change(excess, overflow, None)

    def _reach(self, mesh: Mesh) -> int:
        """How many cells take the top of the mesh to twice its frequency."""
        here, there = mesh.lattice.searchsorted([mesh.edges[-1], 1.999 * mesh.edges[-1]])
        return int(there - here)

    def _change(self, excess: Array, overflow: float, remove: Any) -> bool:
        extend = self._reach(self.mesh) * (overflow > adaptation.SPLIT)
        if remove is not None:
            remove = remove[np.maximum(excess[remove - 1], excess[remove]) <= adaptation.SPLIT]
        room = self._most - self.mesh.cells + (0 if remove is None else len(remove))
        room = room - min(extend, len(self.mesh.lattice) - 1) if self._adaptive else 0
        if np.count_nonzero(excess > 1) > room:
            excess = self._economise(excess, room)
        split = np.argsort(-excess)[
            : min(np.count_nonzero(excess > adaptation.SPLIT), max(room, 0))
        ]
        if not (len(split) or extend or (remove is not None and len(remove))):
            return False
        mesh = self.mesh.changed(split, remove, extend)
        if extend and self._adaptive and mesh.edges[-1] > 3 * mesh.edges[-2]:
            mesh = mesh.changed(np.array([mesh.cells - 1]))  # a front needs more than one wide cell
        self._move_to(mesh)
        if self.economised and self._any_degree:
            self._lower_degree()
        return True

    def _lower_degree(self) -> None:
        """At a loosened threshold, more cells of a lower degree serve better."""
        if degree_for(self.achieved.tolerance, rough=True) < self.settings.degree:
            state = np.append(self.series[:, :-1], self.y[-LEDGER:])
            self.settings = replace(self.settings, degree=self.settings.degree - 1)
            self._store = BlockStore(self.problem.system, self.settings.size)
            self._most = max(self._most, self.settings.budget)
            self.place(self.mesh, state)

    def _economise(self, excess: Array, room: int) -> Array:
        """Out of cells: loosen the threshold, which lets other cells merge, or else give up."""
        factor = min(max(1.5, float(np.sort(excess)[::-1][max(room, 0)])), 4.0)
        if self._strict or self._threshold * factor > max(_COARSEST, self.settings.in_space):
            raise SolverError(
                f"The solution cannot be resolved within the limit of {self._most} cells at "
                f"t = {self.time:.6g}. Raise method.max_cells, or loosen method.tolerance."
            )
        self._loosen(self._threshold * factor)
        return excess / factor

    def _loosen(self, threshold: float) -> None:
        self._threshold = threshold
        self.warnings = [
            "The spectrum has more detail than the default budget of cells can hold, so it is "
            "resolved more coarsely than the tolerance asks. Set method.max_cells to spend more."
        ]

    def _move_to(self, mesh: Mesh) -> None:
        series = legendre.transfer(self.mesh.edges, self.series, mesh.edges)
        self.place(mesh, np.append(series, self.y[-LEDGER:]))
        self.regrids += 1
