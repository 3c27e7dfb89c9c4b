"""The residuals of some runs against their measurements, and the derivatives by the parameters."""

import time
from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from itertools import repeat
from typing import TypeVar

import numpy as np

from triwave.cases.parameters import with_values
from triwave.cases.schema import Case
from triwave.errors import InputError, SolverError
from triwave.files.experiments import Run
from triwave.numerics.types import TINY, Array, Mask
from triwave.sizes import Sizes
from triwave.solvers.driver import differentiate
from triwave.studies.noise import Noise

_Found = TypeVar("_Found")
_SLOW = 0.5  # seconds for all runs, from which other processes repay their start


class Misfit:
    """A function of x. A parameter is unit·exp(x) if it is positive, and else unit·sinh(x).

    `improved` is told of each point that is the best so far.
    """

    def __init__(
        self,
        runs: list[Run],
        start: dict[str, float],
        positive: Mask,
        pool: Callable[[], Executor | None],
        improved: Callable[[dict[str, float], float], None],
    ) -> None:
        self._noises, self._pool, self._improved = [Noise(run.data) for run in runs], pool, improved
        self._names, self.positive, values = list(start), positive, np.array(list(start.values()))
        self._units, self._slow = np.abs(values), False
        self._last: tuple[object, list[tuple[Array, Array]]] = None, []
        self.begin(runs, far=True)
        if not values.all():  # its unit is the change that the data would clearly show
            model, derivatives = (
                np.hstack(each) for each in zip(*self._models(start), strict=True)
            )
            measured = np.concatenate([run.data.value for run in runs])
            effects = np.abs(derivatives / np.hypot(model, measured).clip(TINY)).max(axis=1)
            self._units = np.where(values, self._units, 1 / np.where(effects, effects, 1))
        self._jacobian: Array = np.empty(0)
        self.resolution = 0.0
        """The norm of the residuals that the solver's own error may make."""
        self.trials = 0

    def begin(self, runs: list[Run], far: bool) -> None:
        """A stage. While `far` from the data, even values with uncertainties go in logarithms."""
        self._runs, self._far, self._best = runs, far, np.inf

    def inward(self, values: Array) -> Array:
        ratios = values / self._units
        with np.errstate(all="ignore"):
            logarithms = np.log(np.maximum(ratios, 0))
        return np.asarray(np.where(self.positive, logarithms, np.arcsinh(ratios)))

    def values(self, x: Array) -> dict[str, float]:
        found = self._units * np.where(self.positive, np.exp(x := x.clip(-300, 300)), np.sinh(x))
        return dict(zip(self._names, found.tolist(), strict=True))

    def slopes(self, x: Array) -> Array:
        """The derivatives of the values by x."""
        return np.asarray(np.hypot(list(self.values(x).values()), self._units * ~self.positive))

    def __call__(self, x: Array) -> Array:
        """Infinite where the solve fails, which shortens the step."""
        self.trials += 1
        try:
            models = self._models(values := self.values(x))
        except (SolverError, InputError):
            if self._best == np.inf:  # there is no step to shorten
                raise
            return np.full(len(self._jacobian), np.inf)
        residuals, rows, errors = [], [], []
        for run, noise, (model, derivatives) in zip(self._runs, self._noises, models, strict=True):
            (ours, steepness), (theirs, _) = (
                noise.scaled(y, self._far) for y in (model, run.data.value)
            )
            residuals.append(ours - theirs)
            rows.append((derivatives * steepness).T)
            errors.append(run.case.method.tolerance * model * steepness)
        self._jacobian, found = np.vstack(rows) * self.slopes(x), np.concatenate(residuals)
        self.resolution = float(np.linalg.norm(np.concatenate(errors)))
        if (size := float(np.sqrt(np.mean(found**2)))) < self._best:
            self._best = size
            self._improved(values, size)
        return found

    def jacobian(self, _: Array) -> Array:
        """SciPy asks for it where it has just evaluated."""
        return self._jacobian

    def each(
        self, work: Callable[[Run, dict[str, float]], _Found], values: dict[str, float]
    ) -> list[_Found]:
        """The `work` on each run: side by side, once that has been seen to be slow."""
        started, found = time.perf_counter(), list[_Found]()
        for i, run in enumerate(self._runs):
            if self._slow and (pool := self._pool()):
                return found + list(pool.map(work, self._runs[i:], repeat(values)))
            found.append(work(run, values))
            self._slow = time.perf_counter() - started > _SLOW
        return found

    def _models(self, values: dict[str, float]) -> list[tuple[Array, Array]]:
        """A stage starts where the last one ended, and often at the same tolerance."""
        if (task := (values, [run.case.method for run in self._runs])) != self._last[0]:
            self._last = task, self.each(_model, values)
        return self._last[1]


def case_at(run: Run, values: Mapping[str, float]) -> Case:
    return with_values(run.case, {key: values[name] for name, key in run.varied.items()})


def _model(run: Run, values: dict[str, float]) -> tuple[Array, Array]:
    """What the run predicts for its data, and the derivatives by all the `values`, in rows."""
    data, own = run.data, {key: values[name] for name, key in run.varied.items()}
    try:
        solution, slopes = differentiate(case_at(run, values), own)
    except (SolverError, InputError) as error:
        raise type(error)(f"In experiments.{run.name}: {error}") if run.name else error from None

    def sizes_of(part: str) -> Sizes | None:
        return solution.part(part).case.sizes

    model, derivatives = (
        data.predicted(solution.frame, sizes_of),
        np.zeros((len(values), len(data.value))),
    )
    if not np.isfinite(model).all():
        name, time = (x[np.isfinite(model).argmin()] for x in (data.quantity, data.time))
        cause = "diverges" if name == "M0" else f"is not defined at t = {time:g}"
        raise InputError(f"The model's {name} {cause}, so it cannot be fitted. Leave it out.")
    if own:
        rows = [list(values).index(name) for name in run.varied]
        derivatives[rows] = data.predicted(
            lambda t: slopes[np.abs(solution.times - t).argmin()], sizes_of
        )
    return model, derivatives
