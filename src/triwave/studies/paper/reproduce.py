"""Every experiment of the paper's section 4."""

from collections.abc import Callable
from pathlib import Path

from matplotlib.figure import Figure

from triwave import atomic
from triwave.files.case_reading import read_case
from triwave.solution.solution import Solution
from triwave.solvers.driver import integrate
from triwave.studies.paper import drawings, tables
from triwave.studies.paper.cases import Case, converged, paper_case
from triwave.views import canvas
from triwave.views.progress import Progress

Experiment = tuple[Callable[[str, drawings.Runs], Figure], str, dict[str, Case]]

MIXED = ((1.0, 0.85, 0.75), (0.85, 1.0, 0.75), (0.75, 0.85, 1.0))
"""θ, γ, δ. The paper gives no values; these reorder the ones that it uses elsewhere."""


def experiments() -> dict[str, Experiment]:
    """By file name: how to draw it, its title, and its labelled cases."""
    found: dict[str, Experiment] = {}
    for test, name, domains in ((1, "Test I", (50, 100, 120)), (2, "Test II", (50, 70, 100))):
        thetas = {f"θ = {theta:g}": paper_case(test, (theta,)) for theta in (1.0, 0.85, 0.75)}
        widths = {f"R = {high}": paper_case(test, high=float(high)) for high in domains}
        found |= {
            f"test{test}-states": (
                drawings.states,
                f"{name}: first and last state",
                {"": paper_case(test)},
            ),
            f"test{test}-theta": (drawings.moments, f"{name}: varying θ", thetas),
            f"test{test}-decay": (drawings.decay, f"{name}: decay of the energy", thetas),
            f"test{test}-domain": (drawings.moments, f"{name}: varying R at h = 0.5", widths),
        }
    # The paper's dt = 0.1 drives the widest of these cells negative.
    counts = {f"R = {r}": paper_case(1, high=float(r), cells=100, dt=0.04) for r in (50, 100, 120)}
    mixed = {"θ, γ, δ = {:g}, {:g}, {:g}".format(*each): paper_case(1, each) for each in MIXED}
    weighted = {
        f"θ = {theta:g}": paper_case(1, (theta,), scheme="fv-conservative")
        for theta in (0.15, 0.1, 0.05)
    }
    return found | {
        "test1-cells": (drawings.moments, "Test I: varying R at 100 cells (dt = 0.04)", counts),
        "test1-mixed": (drawings.moments, "Test I: mixed exponents (our choice of values)", mixed),
        "test1-weighted": (
            drawings.moments,
            "Test I: the weighted scheme, closed boundary",
            weighted,
        ),
    }


def reproduce(folder: Path, progress: bool = True) -> tuple[list[tables.Table], list[Path]]:
    """Write the figures and tables into `folder`. Returns the tables, and the files written."""
    planned, solved = experiments(), dict[str, Solution]()
    paths = [
        folder / name for name in (*(f"{name}.png" for name in planned), "tables.md", "tables.csv")
    ]
    for path in paths:
        atomic.check_view(path, [path.suffix])

    def solve(case: Case) -> Solution:
        if repr(case) not in solved:
            solved[repr(case)] = integrate(read_case(case))
        return solved[repr(case)]

    with Progress(progress) as bar:
        for done, (path, (draw, title, cases)) in enumerate(
            zip(paths, planned.values(), strict=False)
        ):
            bar.show(title, done / len(paths))
            runs = {label: (solve(case), solve(converged(case))) for label, case in cases.items()}
            canvas.save(draw(title, runs), path, dpi=100)
        bar.show("Tables 1 and 2", len(planned) / len(paths))
        computed = [tables.compute(*key) for key in tables.PRINTED]
    atomic.write(paths[-2], tables.as_markdown(computed).encode())
    atomic.write(paths[-1], tables.as_csv(computed).encode())
    return computed, paths
