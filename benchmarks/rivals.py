"""Error against time, beside the solvers that people use today."""

from functools import partial

import numpy as np

import triwave
from benchmarks import partmc, wavkins_stand_in
from benchmarks.common import duration, solve, timed, times
from benchmarks.tuning import Predicted, Searched
from scripts.pages import table
from tests.support import REFERENCE, case_of
from triwave.numerics import legendre
from triwave.solvers.estimate import relative_distance
from triwave.sphere import volume
from triwave.views import canvas

TOLERANCES = (1e-1, 3e-2, 1e-2, 3e-3, 1e-3, 3e-4, 1e-4, 3e-5, 1e-5)
TARGETS = (1e-3, 1e-4)
HEAD = ["problem", "against", "error", "its grid", "its steps", "its time"]
HEAD += ["triwave's defaults", "faster", "matched tolerance", "faster"]


def measure(folder):
    solve(case_of("golovin"), tolerance=1e-2)
    aerosol, apart = smog(folder)
    rows = [*golovin(folder), *aerosol, *acoustic(folder)]
    rows += [*paper("test1", folder), *paper("test2", folder)]
    listed = ", ".join(f"{each:+.0e}" for each in apart)
    return table(HEAD, rows) + (
        f"\n\nOn `smog`, PyPartMC's converged M0 to M3 differ from triwave's by {listed}."
    )


def relative(found, truth):
    return np.abs(found / truth - 1).max()


def golovin(folder):
    def energies(density, bins):
        nodes, weights = legendre.nodes_in(np.geomspace(1e-3, 1e4, bins + 1), 8)
        return (weights * nodes * density(nodes)).sum(axis=1)

    def theirs(bins, steps):
        found = partmc.energy_per_bin(np.geomspace(1e-3, 1e4, bins + 1), 2.0, steps)
        return found.reshape(80, -1).sum(axis=1)

    def distance(found, truth):
        return np.abs(found - truth).sum() / truth.sum()

    exact = energies(partial(triwave.closed_form, "a+b", time=2.0), 80)
    rival = Predicted("PyPartMC", theirs, (80, 160, 240, 320, 400, 480, 640), 500, distance, exact)
    return race("golovin", lambda r: distance(energies(r.density, 80), exact), rival, folder)


def smog(folder):
    case = case_of("smog")

    def theirs(bins, steps):
        edges = volume(np.geomspace(4, 1e4, bins + 1))
        return partmc.brownian_moments(edges, case["initial"]["modes"], 3600, steps)

    grids = [round(50 * 2 ** (i / 2)) for i in range(11)]
    rival = Predicted("PyPartMC", theirs, grids, 150, relative)
    truth = solve(case, tolerance=1e-8).moments[-1]
    rows = race("smog", lambda r: relative(r.moments[-1], truth), rival, folder)
    return rows, rival.truth / truth - 1


def acoustic(folder):
    known = np.array(REFERENCE["cases"]["acoustic-forced"]["moments"]["10"])
    wavkins_stand_in.moments(64, 1)
    grids, name = [round(256 * 2 ** (i / 5)) for i in range(17)], "WavKinS.jl stand-in"
    rival = Searched(name, wavkins_stand_in.moments, grids, 300, partial(relative, truth=known))
    return race("acoustic-forced", lambda r: relative(r.moments[-1, 1:3], known), rival, folder)


class Plain:
    """The paper's scheme with the FFT: of first order in the cells and in the step."""

    name, how, cells = "plain scheme", "counted", 6400

    def __init__(self, case, truth):
        run, self._end = partial(solve, case, scheme="fv"), case["time"]["end"]
        self._seconds, result = timed(partial(run, cells=self.cells, dt=0.1), 0.1)
        self._error = plain_error(truth, result)
        self._of_step = 2 * relative(*(run(cells=1600, dt=dt).moments[:, 1:] for dt in (0.1, 0.05)))

    def best(self, target):
        more, shorter = self._error / target, max(self._of_step / target, 1)
        cells = self.cells * more
        seconds = self._seconds * shorter * more * np.log(cells) / np.log(self.cells)
        return round(cells), round(10 * self._end * shorter), seconds


def paper(name, folder):
    truth = solve(case := case_of(name), tolerance=1e-6)._solution.frames

    def error(result):
        return relative_distance(truth, result._solution.frames, False)

    return race(name, error, Plain(case, truth), folder)


def plain_error(truth, result):
    """What `tolerance` aims at: M1, M2, M3, and the energy spectrum in L1."""
    errors = []
    for exact, frame in zip(truth, result._solution.frames, strict=True):
        nodes, weights = legendre.nodes_in(frame.edges, 6)
        gap = np.sum(weights * nodes * np.abs(frame.density(nodes) - exact.density(nodes)))
        errors += [gap / exact.moments()[1], *np.abs(frame.moments() / exact.moments() - 1)[1:]]
    return max(errors)


def race(name, error, rival, folder):
    """Matched is the loosest tolerance from which all tighter ones meet the error.

    Each is run twice at least, since the first run of a degree may compile.
    """
    runs = [
        timed(partial(solve, case_of(name), tolerance=each, estimate_error=True), 0.7, least=2)
        for each in TOLERANCES
    ]
    ours, rows = np.array([(seconds, error(result)) for seconds, result in runs]), []
    theirs = {target: found for target in (1e-2, *TARGETS) if (found := rival.best(target))}
    for target in filter(theirs.get, TARGETS):
        grid, steps, seconds = theirs[target]
        matched = next(i for i in range(len(ours)) if ours[i:, 1].max() <= target)
        (default, reached), least = ours[-1], ours[matched, 0]
        rows.append(
            [
                *(name, rival.name, f"{target:.0e}"),
                *(f"{float(f'{each:.2g}'):,.0f}" for each in (grid, steps)),
                f"{duration(seconds)}, {rival.how}",
                f"{duration(default)}, error {reached:.0e}",
                f"**{times(seconds / default)}**",
                f"{TOLERANCES[matched]:.0e}: {duration(least)}",
                times(seconds / least),
            ]
        )
    if name != "test2":  # it looks like test1
        draw(folder, name, ours, f"{rival.name}, {rival.how}", theirs)
    return rows


def draw(folder, name, ours, label, theirs):
    figure, (axes,) = canvas.new_figure(1, name)
    axes.loglog(*ours.T, "o-", label="triwave, with its estimate")
    axes.loglog([found[2] for found in theirs.values()], list(theirs), "s-", label=label)
    axes.set(xlabel="seconds", ylabel="relative error")
    canvas.legend(axes)
    canvas.save(figure, folder / f"speed-{name}.png", dpi=70)
