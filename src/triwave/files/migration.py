"""What a file of an older format leaves unsaid, or means differently."""

from collections.abc import Mapping
from contextlib import suppress

import numpy as np

from triwave.cases.formula import parse
from triwave.cases.schema import Case
from triwave.errors import InputError
from triwave.model.budget import ACTION, Ledger
from triwave.model.evaluation import evaluator
from triwave.numerics.basis import Basis
from triwave.numerics.measure import WholeSizes
from triwave.numerics.types import Array

HALF_RATE = ("acoustic-3d", "bogoliubov")
"""The systems that ran at half their physical rate in formats 1 and 2."""


def implied_basis(case: Case, ledger: Ledger, edges: Array) -> Basis:
    """The basis of a file that names none."""
    if case.domain.discrete:
        return Basis(measure=WholeSizes(round(2 * edges[0])))
    return Basis(power=0, exponent=0.5) if ACTION in ledger.budgets else Basis()


def at_half_rate(case: Case) -> Case:
    """The case with twice its mass density, which halves the kernels of those systems."""
    model = case.model.model_copy(update={"mass_density": 2 * (case.model.mass_density or 1.0)})
    return case.model_copy(update={"model": model})


def derived(case: Case, times: Array, scalars: Mapping[str, list[float]]) -> dict[str, list[float]]:
    """The definitions that follow from the time and the variables, which older files lack."""
    found, values = {}, {"t": times, **{name: np.array(each) for name, each in scalars.items()}}
    for name, stored in case.outputs.items():
        with suppress(InputError, KeyError), np.errstate(all="ignore"):
            formula = parse(name, name, ("t",), case.names)
            found[stored] = (np.real(evaluator(formula)(values)) + 0 * times).tolist()
    return found
