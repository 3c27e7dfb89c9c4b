"""Cases, known answers and a command line that the tests share."""

import json
import tomllib
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
from click.testing import CliRunner

import triwave
from triwave.cases.building import build_problem
from triwave.cli.main import triwave as command
from triwave.files.case_reading import read_case
from triwave.numerics import legendre
from triwave.schemes.galerkin.equation import Equation, Scheme
from triwave.schemes.galerkin.space import Space, Spaces

HERE = Path(__file__).parent
REFERENCE = json.loads((HERE / "reference.json").read_text())
BUMP = "1.25*w*exp(-100*(w - 0.25)^2)"
ASYMMETRIC = triwave.kernels("a*b*(1 + a)", "a*b*(a + b)*b/2", "a^2*b*(a + b)")
LOSSY = {
    "parameters": {"c": 1.0, "n": 1.0, "loss": 0.3},
    "model": {"system": "smoluchowski", "kernel": "c"},
    "domain": {"omega_max": 300.0},
    "initial": {"density": "n*exp(-w)"},
    "forcing": {"damping": "loss"},
    "time": {"end": 2.0, "save": 3},
}


STILL = {
    "model": {"system": "smoluchowski", "kernel": 0},
    "domain": {"omega_max": 60},
    "initial": {"density": "exp(-w)"},
    "time": {"end": 1},
}


def lossy_moments(t, c=1.0, n=1.0, loss=0.3):
    """M0, M1, M2."""
    left, aged = np.exp(-loss * t), -np.expm1(-loss * t) / loss
    return np.array([n * left / (1 + c * n * aged / 2), n * left, n * left * (2 + c * n * aged)])


def path_of(name):
    return HERE / "cases" / f"{name}.toml"


def case_of(name, **sections):
    return tomllib.loads(path_of(name).read_text()) | sections


def reference_error(name, result):
    """The largest relative error of the moments and other values that are known for a case."""
    errors = []
    for time, known in REFERENCE["cases"][name]["moments"].items():
        found = result.moments[result.times.tolist().index(float(time)), 1 : 1 + len(known)]
        errors.append(np.abs(found / known - 1).max())
    for time, number in REFERENCE["cases"][name].get("number", {}).items():
        errors.append(abs(result.moments[result.times.tolist().index(float(time)), 0] / number - 1))
    for population, by_time in REFERENCE["cases"][name].get("populations", {}).items():
        found = result.dataset.moment.sel(population=population, time=[*map(float, by_time)])
        errors.append(float(np.abs(found / list(by_time.values()) - 1).max()))
    for variable, values in REFERENCE["cases"][name].get("values", {}).items():
        found = result.dataset[variable].sel(time=[float(time) for time in values])
        errors.append(float(np.abs(found / list(values.values()) - 1).max()))
    return max(errors)


def spectrum_error(result, density, time):
    """The relative L1 distance of the energy spectrum from that of density(ω)."""
    domain = result.case.domain
    edges = np.geomspace(domain.omega_min or 1e-9, domain.omega_max, 2000)
    nodes, weights = legendre.nodes_in(edges, 6)
    exact = density(nodes)
    gap = np.abs(result.density(nodes, time) - exact)
    return np.sum(weights * nodes * gap) / np.sum(weights * nodes * exact)


def assert_sound(result):
    """Finite, non-negative, and with a closed budget, as read from the dataset itself."""
    data = result.dataset
    assert np.isfinite(data.density).all()
    assert data.density.min() >= 0
    assert data.moment.min() >= 0
    energy = data.moment.sel(order=1)
    left = data.energy_outflow + data.energy_dissipated
    gained = data.energy_injected + data.energy_numerical
    entered = energy[0] + data.energy_injected[-1] - data.energy_dissipated.min()
    assert abs(energy + left - gained - energy[0]).max() <= 1e-11 * entered


def solve(system, initial, **keys):
    """Without the error estimate, unless it is asked for."""
    return triwave.solve(system, initial, **{"estimate_error": False, "progress": False} | keys)


@cache
def small_result(title="A small run"):
    case = case_of("test1-short", title=title, time={"end": 200.0, "save": 4})
    return triwave.run(case, overrides={"method.tolerance": 1e-3})


def invoke(*arguments):
    """The command line, in this process. A traceback fails the test."""
    return CliRunner().invoke(command, [str(each) for each in arguments], catch_exceptions=False)


def output_errors(result, truth):
    """The largest relative error of each output at any saved time, from the public methods."""
    domain, errors = truth.case.domain, {}
    finite = np.isfinite(truth.moments)
    sizes = np.where(finite, truth.moments, 0)
    sizes = sizes + 1e-10 * sizes.max(axis=0) + 1e-300
    gaps = np.where(finite, result.moments, 0) - np.where(finite, truth.moments, 0)
    errors["moments"] = np.abs(gaps / sizes).max()
    lines = [name for name, x in truth.dataset.items() if x.dims == ("time",) and "energy" in name]
    passed = sizes[:, 1] + sum(abs(truth.dataset[name]) for name in lines)
    errors["budget"] = max(
        abs((result.dataset[x] - truth.dataset[x]) / passed).max() for x in lines
    )
    rows = []
    for time, *frames in zip(
        truth.times, *(x._solution.frames for x in (result, truth)), strict=True
    ):
        if domain.discrete:
            omega = np.unique(np.geomspace(1, domain.omega_max, 20_000).round())
            weights = np.gradient(omega)
        else:
            edges = np.union1d(*(frame.edges for frame in frames))
            omega, weights = (x.ravel() for x in legendre.nodes_in(edges, 24))
        gap = weights * np.abs(result.density(omega, time) - truth.density(omega, time))
        flux = truth.flux(omega, time)
        rows.append(
            [gap.sum(), gap @ omega, abs(result.flux(omega, time) - flux).max(), abs(flux).max()]
        )
    number, energy, flux, peak = np.transpose(rows)
    errors["spectrum"] = (energy / sizes[:, 1]).max()
    errors["number"] = (number * finite[:, 0] / sizes[:, 0]).max()
    errors["flux"] = (flux / (peak + 0.1 * peak.max() + 1e-300)).max()
    return {name: float(error) for name, error in errors.items()}


def worst_error(result, truth):
    return max(output_errors(result, truth).values())


def equation_of(case, edges, size, basis=None, terms=None):
    """The discretised equation of a case; of other `terms` or in another `basis`, if given."""
    problem = build_problem(read_case(case))
    problem = replace(problem, terms=terms or problem.terms)
    basis, edges = basis or problem.basis, np.array(edges, float)
    spaces = Spaces(
        Space(basis, edges, size, each.ledger, tuple(scalar.name for scalar in each.scalars))
        for each in problem.populations
    )
    return Equation(Scheme(problem.terms), spaces)


def state_of(equation, density, scalars=0):
    """The projection of a function, in each population."""
    cells = equation.spaces[0].elements
    nodes = cells.nodes(cells.edges[1] * 4.0 ** -np.arange(30))
    series = cells.to_series(nodes.moments(density(nodes.omega)))
    return np.concatenate([space.state(series, 0, scalars) for space in equation.spaces.parts])
