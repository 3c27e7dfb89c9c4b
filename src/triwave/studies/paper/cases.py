"""The problems of section 4 of Das and Tran (arXiv 2412.05402). R is their name for ω_max."""

from typing import Any

Case = dict[str, Any]

_INITIAL = {
    1: "1.25*w*exp(-100*(w - 0.25)^2)",
    2: "where(abs(w - 5) < 1, exp(5/((w - 5)^2 - 1)), 0)",
}
_DOMAIN = {1: 100.0, 2: 70.0}
_SAVED = [*(i / 5 for i in range(1, 100)), *range(20, 1000, 5)]
WIDTH = 0.5


def paper_case(
    test: int,
    exponents: tuple[float, ...] = (1.0,),
    high: float | None = None,
    cells: int | None = None,
    scheme: str = "fv",
    dt: float = 0.1,
) -> Case:
    """Test I or II as the paper runs it: cells of width 0.5 from 1e-8, and dt = 0.1 to t = 1000."""
    high = high or _DOMAIN[test]
    return {
        "model": {
            "system": "product",
            **dict(zip(("theta", "gamma", "delta"), exponents, strict=False)),
        },
        "domain": {
            "omega_min": 1e-8,
            "omega_max": high,
            "boundary": "open" if scheme == "fv" else "closed",
        },
        "initial": {"density": _INITIAL[test]},
        "time": {"end": 1000.0, "save": _SAVED},
        "method": {
            "scheme": scheme,
            "grid": "uniform",
            "cells": cells or round(high / WIDTH),
            "dt": dt,
        },
    }


def converged(case: Case) -> Case:
    """The same problem for the Galerkin scheme, well within the width of a drawn line."""
    return case | {"method": {"tolerance": 2e-3, "estimate_error": False}}
