"""The Galerkin operator of degree 3 on geometric grids, and the machine's own limits."""

import sys
from functools import partial

import numpy as np

import triwave
from benchmarks.common import duration, in_a_process, report, solve, timed
from scripts.pages import table
from tests.support import case_of
from triwave.model.budget import Ledger
from triwave.schemes.galerkin.equation import Equation
from triwave.schemes.galerkin.terms.base import Space
from triwave.schemes.galerkin.triads.collisions import Collisions
from triwave.schemes.galerkin.triads.store import BlockStore
from triwave.stepping.linear import Shifted

SIZE = 4


def measure(_):
    matrix, long = np.ones((1500, 1500)), np.ones(2**26)
    multiply = 2 * 1500**3 / timed(lambda: matrix @ matrix)[0]
    bandwidth = long.nbytes / timed(lambda: long @ long)[0]
    found = {cells: in_a_process("growth", cells) for cells in (100, 1000)}
    small, large = found.values()

    def row(label, key, show=duration):
        return [
            label,
            show(small[key]),
            show(large[key]),
            f"{np.log10(large[key] / small[key]):.1f}",
        ]

    def shares(label, show):
        return [label, show(small), show(large), ""]

    rows = [
        row("distinct blocks integrated", "integrated", "{:,}".format),
        row("assembly", "assembly"),
        row("rate", "rate"),
        row("Jacobian", "jacobian"),
        row("LU", "lu"),
        row("a short solve", "solve"),
        row("its peak memory", "megabytes", "{:.0f} MB".format),
        shares("rate: blocks read", lambda f: f"{8 * f['entries'] / f['rate'] / 1e9:.0f} GB/s"),
        shares(
            "rate: share of the multiply rate",
            lambda f: f"{2 * f['entries'] / f['rate'] / multiply:.0%}",
        ),
        shares(
            "LU: share of the multiply rate",
            lambda f: f"{2 / 3 * f['unknowns'] ** 3 / f['lu'] / multiply:.0%}",
        ),
    ]
    machine = (
        f"One core multiplies matrices at {multiply / 1e9:.0f} GFlop/s and reads memory at "
        f"{bandwidth / 1e9:.0f} GB/s."
    )
    return table(["", "100 cells", "1,000 cells", "exponent"], rows) + f"\n\n{machine}"


def one_size(cells):
    edges = np.geomspace(1e-4, 1e4, cells + 1)
    case = case_of("test1-short") | {
        "domain": {"omega_min": 1e-4, "omega_max": 1e4},
        "initial": {"density": "w^-2.4*exp(-1e-3/w)"},
        "time": {"end": 1e-3},
    }
    solve(case, edges=edges[:: cells // 10], degree=3, tolerance=1e-2)
    seconds, _ = timed(partial(solve, case, edges=edges, degree=3, tolerance=1e-2))
    system = triwave.product(1)
    assembly, operator = timed(lambda: Collisions(BlockStore(system, SIZE), edges, True), 0.1)
    equation = Equation(Space(edges, SIZE, Ledger()), [operator], True)
    state = np.random.default_rng(0).random(equation.space.unknowns)
    jacobian = timed(lambda: equation.jacobian(0, state) is None)[0]
    matrix = equation.jacobian(0, state)
    store = BlockStore(system, SIZE)
    report(
        solve=seconds,
        assembly=assembly,
        rate=timed(partial(equation.rate, 0, state))[0],
        jacobian=jacobian,
        lu=timed(lambda: Shifted(matrix, 1.0, state) is None)[0],
        integrated=len(np.unique(store.blocks(edges, True).entry)),
        entries=len(operator.blocks.entry) * store.block,
        unknowns=len(state),
    )


if __name__ == "__main__":
    one_size(int(sys.argv[1]))
