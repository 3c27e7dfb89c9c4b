"""Error against time, beside the solvers that people use today."""

from functools import partial

import numpy as np

import triwave
from benchmarks import partmc
from benchmarks.common import duration, side_by_side, solve, timed, times
from benchmarks.tuning import Predicted
from scripts.pages import table
from tests.support import case_of
from triwave.numerics import legendre
from triwave.sizes import of_aerosols
from triwave.views import canvas

TOLERANCES = (1e-2, 3e-3, 1e-3, 3e-4, 1e-4, 3e-5, 1e-5)
TARGETS = (1e-3, 1e-4)
HEAD = ["problem", "against", "error", "its grid", "its steps", "its time"]
HEAD += ["triwave's defaults", "faster", "matched tolerance", "faster"]


def measure(folder):
    solve(case_of("golovin"), tolerance=1e-2)
    aerosol, apart = smog(folder)
    rows = [*golovin(folder), *aerosol]
    listed = ", ".join(f"{each:+.0e}" for each in apart)
    return table(HEAD, rows) + (
        f"\n\n{unchecked()} "
        f"On `smog`, PyPartMC's converged M0 to M3 differ from triwave's by {listed}."
    )


def unchecked():
    """Without the estimate, against one setting of the rival."""
    edges = np.geomspace(1e-3, 1e4, 321)
    exact = energies(partial(triwave.closed_form, "a+b", time=2.0), 80)
    runs = (partial(solve, case_of("golovin"), tolerance=x) for x in (0.1, 0.03, 0.01, 3e-3, 1e-3))
    ours = next(run for run in runs if distance(energies(run().density, 80), exact) < 8e-4)
    seconds, rival = side_by_side(ours, partial(partmc.energy_per_bin, edges, 2.0, 1000), rounds=2)
    return (
        f"Without the estimate, `golovin` reaches 8e-4 in {duration(seconds)}, at the tolerance "
        f"{ours.keywords['tolerance']:g}: {times(rival / seconds)} faster than PyPartMC on 320 "
        "bins and 1,000 steps."
    )


def energies(density, bins):
    nodes, weights = legendre.nodes_in(np.geomspace(1e-3, 1e4, bins + 1), 8)
    return (weights * nodes * density(nodes)).sum(axis=1)


def distance(found, truth):
    return np.abs(found - truth).sum() / truth.sum()


def relative(found, truth):
    return np.abs(found / truth - 1).max()


def golovin(folder):
    def theirs(bins, steps):
        found = partmc.energy_per_bin(np.geomspace(1e-3, 1e4, bins + 1), 2.0, steps)
        return found.reshape(80, -1).sum(axis=1)

    exact = energies(partial(triwave.closed_form, "a+b", time=2.0), 80)
    rival = Predicted("PyPartMC", theirs, (80, 160, 240, 320, 400, 480, 640), 500, distance, exact)
    return race("golovin", lambda r: distance(energies(r.density, 80), exact), rival, folder)


def smog(folder):
    case = case_of("smog")

    def theirs(bins, steps):
        edges = of_aerosols().volume(np.geomspace(4, 1e4, bins + 1))
        return partmc.brownian_moments(edges, case["initial"]["modes"], 3600, steps)

    grids = [round(50 * 2 ** (i / 2)) for i in range(11)]
    rival = Predicted("PyPartMC", theirs, grids, 150, relative)
    truth = solve(case, tolerance=1e-8).moments[-1]
    rows = race("smog", lambda r: relative(r.moments[-1], truth), rival, folder)
    return rows, rival.truth / truth - 1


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
    draw(folder, name, ours, f"{rival.name}, {rival.how}", theirs)
    return rows


def draw(folder, name, ours, label, theirs):
    figure, (axes,) = canvas.new_figure(1, name)
    axes.loglog(*ours.T, "o-", label="triwave, with its estimate")
    axes.loglog([found[2] for found in theirs.values()], list(theirs), "s-", label=label)
    axes.set(xlabel="seconds", ylabel="relative error")
    canvas.legend(axes)
    canvas.save(figure, folder / f"speed-{name}.png", dpi=70)
