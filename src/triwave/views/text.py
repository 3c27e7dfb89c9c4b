"""Summaries in words: the same rows serve the terminal, the notebook and the report."""

import math
import textwrap
from collections.abc import Iterator, Mapping
from typing import Any

Row = tuple[str, str]
Summary = Mapping[str, Any]
LIMITS = {"all": "", "low": ", low ω", "high": ", high ω"}


def as_text(rows: list[Row]) -> str:
    width = max(len(label) for label, _ in rows) + 2
    return "\n".join(
        textwrap.fill(
            printable(text), 100, initial_indent=label.ljust(width), subsequent_indent=" " * width
        )
        for label, text in rows
    )


def printable(text: str) -> str:
    """Without control characters, which a terminal would obey."""
    return "".join(char if char.isprintable() else " " for char in text)


def with_uncertainty(value: float, uncertainty: float) -> str:
    digits = (
        8 if not (uncertainty and value) else math.ceil(math.log10(abs(value) / uncertainty)) + 1
    )
    return f"{value:#.{min(max(digits, 2), 10)}g} ± {uncertainty:.1g}"


def rows_of(summary: Summary) -> list[Row]:
    rows = [("Title", summary["title"])] if summary["title"].strip() else []
    state = "Steady state" if "steady" in summary else f"t = {summary['time']:.6g}"
    degree = f" of degree {summary['degree']}" if "degree" in summary else ""
    method = f"{summary['scheme']}{degree}, {summary['cells']} cells, {summary['steps']} steps"
    rows.append(("Run", f"{summary['status']}; {method}, {summary['seconds']:.2f} s"))
    if "message" in summary:
        rows.append(("Stopped", summary["message"]))
    for key, read in summary["inputs"].items():
        totals = f"action {_number(read['action'])}, energy {_number(read['energy'])}"
        rows.append(
            ("Read", f"{key}: {totals}; the domain cuts off {read['energy_cut_off']:.3g} of energy")
        )
    rows.append((state, ", ".join(f"{k} = {_number(v)}" for k, v in summary["moments"].items())))
    rows += [("Error", _error(summary)), ("Energy", _budget(summary["budget"]))]
    rows += _physics(summary)
    return rows + [("Warning", warning) for warning in summary["warnings"]]


def blowup_rows(found: Summary) -> list[Row]:
    rows = [("Blow-up", found["message"])]
    if found["time"] is not None:
        rows.append(("Time", with_uncertainty(found["time"], found["time_uncertainty"])))
    if found["exponent"] is not None:
        exponent = with_uncertainty(found["exponent"], found["exponent_uncertainty"])
        rows.append(("Exponent", f"{exponent} (Kolmogorov–Zakharov: {found['kz_exponent']:g})"))
    return rows


def theory_text(theory: Summary) -> str:
    capacity = "finite" if theory["finite_capacity"] else "infinite"
    parts = [f"degree {theory['degree']:g}", f"{capacity} capacity"]
    if theory["constant"]:
        laws = [("N", theory["constant"], "ω", theory["exponent"])]
        laws += [
            (name, theory[key][0], "k", theory[key][1])
            for name, key in (("n", "n_k"), ("E", "energy_k"))
            if theory[key]
        ]
        parts.append(
            "local, KZ " + ", ".join(f"{n} = {c:.7g} √J {v}^{0 - x:g}" for n, c, v, x in laws)
        )
    else:
        why = "no direct flux" if theory["local"] else "non-local"
        parts.append(f"{why}, so no KZ spectrum ω^{0 - theory['exponent']:g}")
    if theory["thermal_exponent"] is not None:
        parts.append(f"thermal N ∝ ω^{0 - theory['thermal_exponent']:g}")
    return "; ".join(parts)


def _number(value: float | None) -> str:
    return "not finite" if value is None else f"{value:.7g}"


def _error(summary: Summary) -> str:
    if summary["error_estimate"] is not None:
        return f"about {summary['error_estimate']:.1e}, for a tolerance of {summary['tolerance']:g}"
    if summary["scheme"] == "galerkin":
        return "not estimated"
    return "not estimated; `triwave converge` measures it"


def _budget(budget: Summary) -> str:
    def terms(*names: str) -> str:
        shown = [name for name in names if budget[name] or name == names[0]]
        return " + ".join(
            f"{name.replace('numerical', 'numerical gain')} {_number(budget[name])}"
            for name in shown
        )

    entered, left = (
        terms("initial", "injected", "numerical"),
        terms("final", "outflow", "dissipated"),
    )
    return f"{entered} = {left}, closed to {budget['residual'] or 0:.0e}"


def _physics(summary: Summary) -> Iterator[Row]:
    for limit, theory in summary["theory"].items():
        yield f"Theory{LIMITS[limit]}", theory_text(theory)
    if steady := summary.get("steady"):
        for limit, measured in steady["measured"].items():
            yield f"Measured{LIMITS[limit]}", _measured(measured, summary["theory"].get(limit))
        if not steady["measured"]:
            yield (
                "Measured",
                "no power law of constant flux: widen the range between source and sink",
            )
        rate, doubt = steady["slowest_rate"], steady["slowest_rate_uncertainty"]
        note = "; it depends on the grid, as rates that vanish toward ω = 0 do" * (
            doubt > 0.2 * rate
        )
        yield "Stability", f"stable; slowest relaxation rate {with_uncertainty(rate, doubt)}{note}"
    if decay := summary["decay"]:
        yield (
            "Decay",
            f"energy ∝ t^{decay['exponent']:.3f} at late times; the bound is t^{decay['bound']:g}",
        )
    if "blowup" in summary:
        yield from blowup_rows(summary["blowup"])


def _measured(measured: Summary, theory: Summary | None) -> str:
    parts = [
        f"{name} {with_uncertainty(measured[name], measured[name + '_uncertainty'])}"
        + (f" (theory {theory[name]:.7g})" if theory else "")
        for name in ("exponent", "constant")
        if name in measured
    ]
    low, high = measured["window"]
    return f"{', '.join(parts)}, at flux {measured['flux']:.6g} on ω = {low:.3g} to {high:.3g}"
