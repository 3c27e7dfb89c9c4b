"""A spectrum over the power laws that its theory expects."""

from typing import Any, NamedTuple

import numpy as np

from triwave.numerics.types import Array
from triwave.solution.solution import Solution
from triwave.theories.cascades import MARGINAL


class Compensated(NamedTuple):
    limit: str
    label: str
    compensated: Array
    constant: float | None
    carrying: Any
    """Where the flux is near its largest."""


def power_laws(result: Solution, row: int) -> list[Compensated]:
    """At one saved time; those of which some flux has the right direction."""
    arrays, found = result.arrays, []
    omega, flux = arrays["omega"], arrays["energy_flux"][row]
    for limit, theory in result.theories.items() if flux.max() > 0 else ():
        values = arrays["density"][row] * omega**theory.exponent / np.sqrt(flux.max())
        carrying = flux > 0.7 * flux.max()
        found.append(
            Compensated(limit, f"x = {theory.exponent:g}", values, theory.constant, carrying)
        )
    measured = result.facts.steady.measured if result.facts.steady else {}
    for limit, cascade in result.cascades.items():
        flux = arrays["energy_flux"][row] if cascade.order else -arrays["action_flux"][row]
        if not flux.max() > 0:
            continue
        values = arrays["n_k"][row] * omega**cascade.exponent / np.cbrt(flux.max())
        label, carrying = f"x = {cascade.exponent:.4g}", flux > 0.7 * flux.max()
        if cascade.locality == MARGINAL:  # from the measured ω_f, or from where the flux starts
            start = omega[carrying][cascade.order - 1]
            start = (law.logarithm_from if (law := measured.get(limit)) else None) or start
            values, label = (
                values * np.cbrt(np.abs(np.log(omega / start))),
                f"{label}, × ∛ln(ω/ω_f)",
            )
        constant = cascade.constant if cascade.constant > 0 else None
        found.append(Compensated(limit, label, values, constant, carrying))
    return found
