"""Error against time, beside the solvers that people use today."""

from functools import partial

import numpy as np

import triwave
from benchmarks import partmc, wavkins_stand_in
from benchmarks.common import duration, side_by_side, solve, timed, times
from scripts.pages import table
from tests.support import REFERENCE, case_of
from triwave.numerics import legendre
from triwave.solvers.estimate import relative_distance
from triwave.views import canvas

TOLERANCES = (1e-1, 3e-2, 1e-2, 3e-3, 1e-3, 5e-4, 3e-4, 1e-4, 3e-5, 1e-5, 3e-6, 1e-6)
HEAD = ["problem", "against", "its error", "its time", "tolerance", "error", "time", "faster"]


def measure(folder):
    solve(case_of("golovin"), tolerance=1e-2)
    rows = [*golovin(folder), *acoustic(folder), *paper("test1", folder), *paper("test2", folder)]
    return table([*HEAD, "with the estimate"], rows)


def golovin(folder):
    edges = np.geomspace(1e-3, 1e4, 321)
    nodes, weights = legendre.nodes_in(edges, 8)
    exact = (weights * nodes * triwave.closed_form("a+b", nodes, 2.0)).sum(axis=1)

    def error(energies):
        return np.abs(energies - exact).sum() / exact.sum()

    rival = partial(partmc.energy_per_bin, edges, 2.0, 1000)
    ours = curve("golovin", lambda r: error((weights * nodes * r.density(nodes)).sum(axis=1)))
    theirs = error(rival())
    name, rows = "PyPartMC, 320 bins", []
    for target in (theirs, 1e-6):
        seconds, row = race("golovin", ours, target, rival)
        rows.append(["golovin", name, f"{theirs:.1e}", duration(seconds), *row])
    draw(folder, "golovin", ours, name, [(seconds, theirs)])
    return rows


def acoustic(folder):
    known = np.array(REFERENCE["cases"]["acoustic-forced"]["moments"]["10"])
    ours = curve("acoustic-forced", lambda r: np.abs(r.moments[-1, 1:3] / known - 1).max())
    wavkins_stand_in.moments(64, end=0.01)
    runs = [timed(partial(wavkins_stand_in.moments, points), 0.1) for points in (256, 512, 1024)]
    theirs = [(seconds, np.abs(moments / known - 1).max()) for seconds, moments in runs]
    seconds, row = race("acoustic-forced", ours, theirs[-1][1], wavkins_stand_in.moments)
    name = "WavKinS.jl stand-in"
    draw(folder, "acoustic-forced", ours, name, [*theirs[:-1], (seconds, theirs[-1][1])])
    return [["acoustic-forced", name, f"{theirs[-1][1]:.1e}", duration(seconds), *row]]


def paper(name, folder):
    """The plain scheme, with the FFT, runs at the paper's dt = 0.1 as its cells shrink."""
    case = case_of(name)
    truth = solve(case, tolerance=1e-5)._solution.frames
    ours = curve(
        name, lambda r: relative_distance(truth, r._solution.frames, False), TOLERANCES[:8]
    )
    theirs = []
    for cells in (400, 1600, 6400):
        seconds, result = timed(partial(solve, case, scheme="fv", cells=cells, dt=0.1), 0.1)
        theirs.append((seconds, plain_error(truth, result)))
    # Errors are of first order in the cells and in the step, and the cost is I log I a step.
    # Each may have the whole target, which favours the plain scheme.
    by_step = [solve(case, scheme="fv", cells=1600, dt=dt).moments[:, 1:] for dt in (0.1, 0.05)]
    of_step = 2 * np.abs(by_step[0] / by_step[1] - 1).max()
    more, shorter = theirs[-1][1] / 1e-3, max(of_step / 1e-3, 1)
    seconds *= shorter * more * np.log(cells * more) / np.log(cells)
    draw(folder, name, ours, "plain scheme", theirs, (seconds, 1e-3))
    against = f"plain scheme, extrapolated to {cells * more:.1e} cells, dt = {0.1 / shorter:.2g}"
    return [[name, against, "1.0e-03", duration(seconds), *race(name, ours, 1e-3, seconds)[1]]]


def plain_error(truth, result):
    """What `tolerance` aims at: M1, M2, M3, and the energy spectrum in L1."""
    errors = []
    for exact, frame in zip(truth, result._solution.frames, strict=True):
        nodes, weights = legendre.nodes_in(frame.edges, 6)
        gap = np.sum(weights * nodes * np.abs(frame.density(nodes) - exact.density(nodes)))
        errors += [gap / exact.moments()[1], *np.abs(frame.moments() / exact.moments() - 1)[1:]]
    return max(errors)


def curve(name, error, tolerances=TOLERANCES):
    """Rows of time, error and tolerance."""
    case = case_of(name)
    runs = [timed(partial(solve, case, tolerance=each), 0.5, least=2) for each in tolerances]
    return [(t, error(result), each) for (t, result), each in zip(runs, tolerances, strict=True)]


def race(name, ours, target, rival):
    """The loosest tolerance from which all tighter ones meet `target`, beside the rival."""
    _, error, tolerance = next(
        row for i, row in enumerate(ours) if all(later[1] <= target for later in ours[i:])
    )
    plain = partial(solve, case_of(name), tolerance=tolerance)
    works = [plain, partial(plain, estimate_error=True), *[rival] * callable(rival)]
    mine, estimated, *theirs = side_by_side(*works, rounds=3, budget=1.0)
    seconds = theirs[0] if theirs else rival
    cells = [f"{tolerance:.0e}", f"{error:.1e}", duration(mine), f"**{times(seconds / mine)}**"]
    return seconds, [*cells, duration(estimated)]


def draw(folder, name, ours, rival, theirs, extrapolated=None):
    figure, (axes,) = canvas.new_figure(1, name)
    axes.loglog(*np.array(ours).T[:2], "o-", label="triwave")
    axes.loglog(*np.array(theirs).T, "s-", label=rival)
    if extrapolated:
        axes.loglog(*np.array([theirs[-1], extrapolated]).T, "C1s:", mfc="w", label="extrapolated")
    axes.set(xlabel="seconds", ylabel="relative error")
    canvas.legend(axes)
    canvas.save(figure, folder / f"speed-{name}.png", dpi=70)
