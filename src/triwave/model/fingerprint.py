"""A few numbers that tell apart two problems whose callables have the same names."""

import numpy as np

from triwave.model.feedback import Instant
from triwave.model.problem import Problem
from triwave.model.system import sample_pairs
from triwave.model.terms.breakage import Breakage, Impacts
from triwave.model.terms.triads import Triads
from triwave.numerics.types import Array

_TIMES = np.array([0.0, 0.146, 0.382, 0.618, 0.854, 0.999])


def fingerprint(problem: Problem, until: float) -> list[float]:
    """Weighted means of the logarithms of the kernels, and of the data up to the time `until`."""
    a, b = sample_pairs(problem.low, problem.high)
    inside = a + b <= problem.high
    systems = []
    for term in (term for term in problem.terms if isinstance(term, Triads)):
        at = term.in_time.kernels.at if term.in_time else None
        systems += [at(t) for t in (until * _TIMES).tolist()] if at else [term.shapes[0].system]
    found = [
        k for each in systems for k in (each.forward(a, b), *each.folded(a[inside], b[inside]))
    ]
    for breakage in (term for term in problem.terms if isinstance(term, Breakage)):
        found.append(breakage.fragments.spread(np.ceil(b[:32]), np.array([0.0])).masses.ravel())
        if isinstance(breakage.cause, Impacts):
            found += [breakage.cause.kernel.at(t)(a, b) + 0 * a for t in (until * _TIMES).tolist()]
    whole = np.array([problem.low, problem.high])
    data = [(each.initial, 0.0) for each in problem.starts]
    data += [(each.profile, t) for each in problem.forcings for t in until * _TIMES]
    for profile, time in data:
        _, nodes, masses = profile.masses(whole, profile.survey(time).edges, time)
        found.append(np.array([np.sum(masses * (nodes / problem.high) ** q) for q in (1, 2, 3)]))
    for law in (law for term in problem.terms for law in term.laws):
        values = [law.unchecked(Instant(t, law.typical)) for t in (until * _TIMES).tolist()]
        found.append(np.nan_to_num(values))
    return [_mixed(values) for values in found]


def _mixed(values: Array) -> float:
    logs = np.arcsinh(values.clip(-1e200, 1e200) * 1e100)
    return float(logs @ np.sqrt(np.linspace(1, 2, len(logs)))) / max(len(logs), 1)
