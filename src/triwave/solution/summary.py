"""The facts of a solution, as plain values that JSON can hold."""

import math
from dataclasses import asdict
from typing import Any, NamedTuple

from triwave.cases.checking import to_plain
from triwave.cases.members import notes_of
from triwave.cases.sections import AVERAGES, SEA_STATE
from triwave.model.budget import ACTION, CONDENSATE, ENERGY
from triwave.solution.records import Facts
from triwave.solution.solution import Solution


def _amounts(solution: Solution) -> dict[str, Any]:
    """What a spectrum holds at the end, and its budgets."""
    budgets = {
        "budget" if each.budget == ENERGY else f"{each.budget.name}_budget": {
            "initial": each.initial,
            "final": each.final,
            **{line.name: total for line, total in each.totals.items()},
            "residual": each.residual,
        }
        for each in solution.balances
    }
    return {
        "moments": {f"M{order}": value for order, value in enumerate(solution.moments[-1])},
        **{key: values for key, values in last_values(solution).items() if values},
        **budgets,
    }


def summarise(solution: Solution) -> dict[str, Any]:
    case, decay = solution.case, solution.decay
    parts = {
        key: {name: _amounts(solution.part(name)) for name in names}
        for key, names in (("populations", solution.populations), ("streams", solution.streams))
        if names
    }
    summary = {
        "title": case.title,
        "scheme": case.method.scheme,
        "time": solution.times[-1],
        **_amounts(solution),
        **parts,
        "tolerance": solution.tolerance,
        "error_estimate": None,
        "theory": {limit: asdict(theory) for limit, theory in solution.theories.items()},
        "decay": None if decay is None else {"exponent": decay, "bound": solution.decay_bound},
        **({"equilibrium": asdict(solution.equilibrium)} if solution.equilibrium else {}),
        **({CONDENSATE: held._asdict()} if (held := condensate_of(solution)) else {}),
        **({"self_similar": asdict(solution.self_similar)} if solution.self_similar else {}),
        **({"notes": notes} if (notes := notes_of(case)) else {}),
        **plain_facts(solution.facts),
    }
    return dict(jsonable(summary))


class Condensed(NamedTuple):
    action: float
    share: float
    equilibrium_share: float | None
    onset: float | None


def condensate_of(solution: Solution) -> Condensed | None:
    if not solution.case.model.condensate:
        return None
    action, whole = solution.frames[-1].scalars[CONDENSATE], solution.held(ACTION)[-1]
    case = solution.case  # triads keep no action, and so leave the final share open
    kept = case.domain.boundary == "closed" and not (case.forcing.source or case.model.interaction)
    final = solution.equilibrium if kept else None
    share = float(action / whole) if whole else 0.0
    return Condensed(action, share, final.condensate if final else None, solution.facts.onset)


def last_values(solution: Solution) -> dict[str, dict[str, float]]:
    groups = {
        "diameters": solution.case.diameters,
        "averages": AVERAGES,
        "sea": SEA_STATE[2:] * (solution.case.model.system == "gravity"),
        "variables": solution.frames[0].scalars,
        "definitions": solution.frames[-1].derived,
    }
    return {
        key: {name: float(solution.arrays[name][-1]) for name in names if name in solution.arrays}
        for key, names in groups.items()
    }


def plain_facts(facts: Facts) -> dict[str, Any]:
    """Without the facts that this kind of run does not have."""
    return asdict(facts, dict_factory=lambda pairs: {k: v for k, v in pairs if v is not None})


def jsonable(value: Any) -> Any:
    """With plain numbers, and None for those that are not finite."""
    if isinstance(value, dict):
        return {key: jsonable(item) for key, item in value.items()}
    value = to_plain(value) if not isinstance(value, list | tuple) else list(map(jsonable, value))
    return None if isinstance(value, float) and not math.isfinite(value) else value
