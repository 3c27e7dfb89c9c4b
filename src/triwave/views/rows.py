"""A solution in words: the same rows serve the terminal, the notebook and the report."""

import math
from collections.abc import Iterator

from triwave.cases.members import notes_of
from triwave.model.budget import ENTERS, LEAVES, OUTFLOW
from triwave.model.terms.breakage import BROKEN_OFF
from triwave.model.terms.growth import EVAPORATED
from triwave.solution.balance import Balance
from triwave.solution.branch import Followed
from triwave.solution.diameters import percentile
from triwave.solution.records import BlowupFacts, PowerLaw
from triwave.solution.solution import Solution
from triwave.solution.summary import condensate_of, last_values
from triwave.solution.words import micrograms, of_particles, worded
from triwave.theories.cascades import LOCAL, MARGINAL, Cascade
from triwave.theories.kz import Theory
from triwave.views.text import LIMITS, Row, with_uncertainty

_ROUND_OFF = 1e-12  # of the energy that entered
_MOST_VALUES = 24  # in one row
_LOSSES = (OUTFLOW, EVAPORATED, BROKEN_OFF)


def rows_of(result: Solution) -> list[Row]:
    case, facts = result.case, result.facts
    rows = [("Title", case.title)] if case.title.strip() else []
    state = "Steady state" if facts.steady else f"t = {result.times[-1]:.6g}"
    degree = f" of degree {facts.degree}" if facts.degree else ""
    method = f"{case.method.scheme}{degree}, {facts.cells} cells, {facts.steps} steps"
    rows.append(("Run", f"{facts.status}; {method}, {facts.seconds:.2f} s"))
    if facts.message:
        rows.append(("Stopped", facts.message))
    for key, read in facts.inputs.items():
        totals = f"action {_number(read.action)}, energy {_number(read.energy)}"
        cut_off = f"the domain cuts off {read.energy_cut_off:.3g} of energy"
        rows.append(("Read", worded(f"{key}: {totals}; {cut_off}", case)))
    rows += [("Read", f"{key}: {note}") for key, note in notes_of(case).items()]
    rows.append((state, _moments(result)))
    rows += _derived(result)
    if result.moments[-1, 0] == math.inf:
        rows.append(("Note", "M0 diverges, since N grows as 1/ω or faster toward ω = 0"))
    rows.append(("Error", _error(result)))
    span = f"over a time of {result.times[-1]:g}: " if facts.steady else ""
    rows += [
        (worded(each.budget.name.capitalize(), case), span + _budget(each, case.method.tolerance))
        for each in result.balances
    ]
    for name in (*result.populations, *result.streams):
        rows += _of_part(result.part(name))
    rows += [(label, worded(text, case)) for label, text in _physics(result)]
    return rows + [("Warning", warning) for warning in facts.warnings]


def _moments(result: Solution) -> str:
    text = ", ".join(f"M{q} = {_number(m)}" for q, m in enumerate(result.moments[-1]))
    return f"in unit time, {text}" if result.is_stream else text


def _of_part(part: Solution) -> list[Row]:
    """A population or a stream."""
    sizes = [text for label, text in _derived(part) if label == "Diameters"]
    budgets = [_budget(each, part.case.method.tolerance) for each in part.balances]
    first = f"{part.name}: {_moments(part)}"
    return [
        ("Stream" if part.is_stream else "Population", first),
        *(("", x) for x in sizes + budgets),
    ]


def _derived(result: Solution) -> Iterator[Row]:
    case, last = result.case, last_values(result)
    unit = f" {sizes.unit}" if (sizes := case.sizes) and sizes.unit else ""
    if (
        case.model.system == "aerosol"
        and sizes
        and result.moments[-1, 1] > 0
        and not result.is_stream
    ):
        number, volume = result.moments[-1, :2]
        median = percentile(result.frames[-1], sizes, 50, 0)
        mass = f"{volume * micrograms(case):.5g} µg/m³"
        yield (
            "Aerosol",
            f"{number:.6g} per cm³, {mass}, median diameter {median:.4g}{unit} by number",
        )
    for label, values in last.items():
        if any(map(math.isfinite, values.values())):
            own = unit * (label == "diameters")
            known = [f"{name} = {x:.6g}{own}" for name, x in values.items() if not math.isnan(x)]
            text = ", ".join(known[:_MOST_VALUES]) + (", …" if len(known) > _MOST_VALUES else "")
            yield (
                label.capitalize(),
                text.replace("_", " ") if label in ("averages", "diameters", "sea") else text,
            )
    if math.isnan(last["diameters"].get("d32", 0)) and not math.isnan(last["diameters"]["d50"]):
        yield "Note", "d32 is not defined, since the surface of the finest particles diverges"


def blowup_rows(found: BlowupFacts) -> list[Row]:
    rows = [("Blow-up", found.message)]
    if found.time is not None:
        rows.append(("Time", with_uncertainty(found.time, found.time_uncertainty or 0)))
    if found.exponent is not None:
        exponent = with_uncertainty(found.exponent, found.exponent_uncertainty or 0)
        rows.append(("Exponent", f"{exponent} (Kolmogorov–Zakharov: {found.kz_exponent:g})"))
    return rows


def branch_rows(branch: Followed) -> list[Row]:
    values, names = branch.values, {"hopf": "Hopf point"}
    rows = [("Title", branch.case.title)] if branch.case.title.strip() else []
    stable = sum(bool(x.facts.steady and x.facts.steady.stable) for x in branch.states)
    span = f"{branch.key} from {values[0]:.7g} to {values[-1]:.7g}"
    rows.append(("Branch", f"{len(values)} states, {stable} of them stable; {span}"))
    for each in branch.bifurcations:
        text = f"{branch.key} = {with_uncertainty(each.value, each.uncertainty)}"
        period = f", with the period {each.period:.6g}" if each.period else ""
        rows.append((names.get(each.kind, each.kind.capitalize()), text + period))
    rows.append(("Error", _error(max(branch.states, key=lambda x: x.facts.error_estimate or 0))))
    return rows + [("Warning", warning) for warning in branch.warnings]


def _theory(theory: Theory) -> str:
    capacity = "finite" if theory.finite_capacity else "infinite"
    parts = [f"degree {theory.degree:g}", f"{capacity} capacity"]
    if theory.constant:
        laws = [("N", theory.constant, "ω", theory.exponent)]
        laws += [
            (n, law[0], "k", law[1])
            for n, law in (("n", theory.n_k), ("E", theory.energy_k))
            if law
        ]
        parts.append(
            "local, KZ " + ", ".join(f"{n} = {c:.7g} √J {v}^{0 - x:g}" for n, c, v, x in laws)
        )
    else:
        why = "no direct flux" if theory.local else "non-local"
        parts.append(f"{why}, so no KZ spectrum ω^{0 - theory.exponent:g}")
    if theory.thermal_exponent is not None:
        parts.append(f"thermal N ∝ ω^{0 - theory.thermal_exponent:g}")
    return "; ".join(parts)


def _number(value: float | None) -> str:
    return f"{value:.7g}" if value is not None and math.isfinite(value) else "not finite"


def _error(result: Solution) -> str:
    if (error := result.facts.error_estimate) is not None:
        return f"about {error:.1e}, for a tolerance of {result.tolerance:g}"
    if result.case.method.scheme == "galerkin":
        return "not estimated"
    return "not estimated; `triwave converge` measures it"


def _budget(balance: Balance, tolerance: float) -> str:
    """A loss that is truly zero may show noise of either sign, far below the tolerance."""
    sides = {
        ENTERS: f"initial {_number(balance.initial)}",
        LEAVES: f"final {_number(balance.final)}",
    }
    noise = max(_ROUND_OFF, balance.residual) * balance.entered
    faint = tolerance * balance.entered
    for line, total in balance.totals.items():
        if total:
            shown = 0 if abs(total) <= noise or (line in _LOSSES and -faint < total < 0) else total
            sides[line.sign] += f" + {line.label} {_number(shown)}"
    return f"{sides[ENTERS]} = {sides[LEAVES]}, closed to {balance.residual:.0e}"


def _physics(result: Solution) -> Iterator[Row]:
    for limit, theory in result.theories.items():
        yield f"Theory{LIMITS[limit]}", _theory(theory)
    if result.case.forcing.source:
        for name, cascade in result.cascades.items():
            yield f"Theory, {name}", _cascade(cascade)
    elif (found := result.equilibrium) and result.case.domain.boundary == "closed":
        share = f"a condensate with {found.condensate:.1%} of the action"
        rest = (
            f", and {share if found.condensate else 'no condensate'}"
            if not result.case.model.interaction
            else ""
        )
        yield "Equilibrium", f"T = {found.temperature:.7g}, μ = {found.mu:.7g}{rest}"
    if held := condensate_of(result):
        onset = f", since t = {held.onset:.4g}" if held.onset is not None else ""
        final = (
            f"; {held.equilibrium_share:.2%} in equilibrium"
            if held.equilibrium_share is not None
            else ""
        )
        yield "Condensate", f"{held.share:.2%} of the action{onset}{final}"
    if steady := result.facts.steady:
        known: dict[str, Theory | Cascade] = {**result.theories, **result.cascades}
        for limit, measured in steady.measured.items():
            yield (
                f"Measured{LIMITS[limit]}",
                _measured(measured, known.get(limit)),
            )
        if result.cascading and not steady.measured:
            yield (
                "Measured",
                "no power law of constant flux: widen the range between source and sink",
            )
        rate, spread = steady.slowest_rate, steady.slowest_rate_uncertainty
        note = "; it depends on the grid, as rates that vanish toward ω = 0 do"
        note = note if spread > 0.2 * rate and not steady.note else ""
        measured_rate = with_uncertainty(rate, spread) + note
        verdict = f"stable; slowest relaxation rate {measured_rate}"
        yield "Stability", verdict if steady.stable else "unstable"
        modes = zip(steady.eigenvalues, steady.eigenvalue_uncertainties, strict=True)
        if shown := [_eigenvalue(x, y, doubt) for (x, y), doubt in modes if y >= 0]:
            yield "Eigenvalues", "; ".join(shown[:3])
        if steady.note:
            yield "Note", steady.note
    if law := result.self_similar:
        value = with_uncertainty(law.exponent or law.rate or 0, law.uncertainty)
        form = f"t^z, with z = {value}" if law.exponent else f"exp(γt), with γ = {value}"
        yield "Growth", f"M2/M1 ∝ {form}"
    if (decay := result.decay) is not None:
        bound = f"; the bound is t^{result.decay_bound:g}" if result.decay_bound else ""
        bound = "" if of_particles(result.case) else bound
        yield "Decay", f"energy ∝ t^{decay:.3f} at late times{bound}"
    if result.facts.blowup:
        yield from blowup_rows(result.facts.blowup)


def _eigenvalue(real: float, imaginary: float, doubt: float) -> str:
    return f"{real:.7g}{f' ± {imaginary:.7g}i' if imaginary else ''} (to {doubt:.0e})"


def _cascade(cascade: Cascade) -> str:
    power = f"ω^{0 - cascade.exponent:.7g}"
    if cascade.locality not in (LOCAL, MARGINAL):
        return f"n ∝ {power} is {cascade.locality}"
    flux, logarithm = "P" if cascade.order else "|Q|", " ln(ω/ω_f)^(−1/3)"
    law = f"{cascade.constant:.7g} {flux}^(1/3) {power}{logarithm * (cascade.locality == MARGINAL)}"
    return f"{cascade.locality}, n = {law}"


def _measured(law: PowerLaw, theory: Theory | Cascade | None) -> str:
    text = f"exponent {with_uncertainty(law.exponent, law.exponent_uncertainty)}"
    text += f" (theory {theory.exponent:.7g})" if theory else ""
    if law.constant is not None:
        constant = with_uncertainty(law.constant, law.constant_uncertainty or 0)
        text += f", constant {constant}" + (f" (theory {theory.constant:.7g})" if theory else "")
    if law.logarithm_from:
        text += f", with the logarithm from ω_f = {law.logarithm_from:.3g}"
    low, high = law.window
    return f"{text}, at flux {law.flux:.6g} on ω = {low:.3g} to {high:.3g}"
