"""The Galerkin scheme of degree 3 on geometric grids, and the machine's own limits."""

import sys
from functools import partial

import numpy as np

from benchmarks.common import duration, in_a_process, report, solve, timed
from scripts.pages import table
from tests.support import case_of
from triwave.cases.building import build_problem
from triwave.files.case_reading import read_case
from triwave.schemes.galerkin.equation import Scheme
from triwave.schemes.galerkin.triads.collisions import Collisions
from triwave.schemes.galerkin.triads.store import BlockStore
from triwave.stepping.linear import Shifted

SIZE, CELLS = 4, (100, 400, 1000)
ROWS = {
    "assembly": "assembly",
    "rate": "rate",
    "solve": "a short solve",
    "megabytes": "its peak memory",
    "block_rate": "from blocks: rate",
    "jacobian": "from blocks: Jacobian",
    "lu": "its LU",
    "integrated": "distinct blocks integrated",
}


def measure(_):
    matrix, long = np.ones((1500, 1500)), np.ones(2**26)
    multiply = 2 * 1500**3 / timed(lambda: matrix @ matrix)[0]
    bandwidth = long.nbytes / timed(lambda: long @ long)[0]
    rounds = [[in_a_process("growth", cells) | formed(cells) for cells in CELLS] for _ in range(3)]

    def least(key):
        return np.min([[found[key] for found in each] for each in rounds], axis=0)

    rows, shows = [], {"megabytes": "{:.0f} MB".format, "integrated": "{:,}".format}
    for key, label in ROWS.items():
        best, show = least(key), shows.get(key, duration)
        rows.append([label, *map(show, best), f"{np.log10(best[-1] / best[0]):.2f}"])
    read = least("entries") / least("block_rate")
    factorised = 2 / 3 * (SIZE * np.array(CELLS)) ** 3 / least("lu")
    rows += [
        ["blocks read", *(f"{8 * each / 1e9:.0f} GB/s" for each in read), ""],
        ["their share of the multiply rate", *(f"{2 * each / multiply:.0%}" for each in read), ""],
        ["the LU's share of it", *(f"{each / multiply:.0%}" for each in factorised), ""],
    ]
    machine = (
        f"One core multiplies matrices at {multiply / 1e9:.0f} GFlop/s and reads memory at "
        f"{bandwidth / 1e9:.0f} GB/s."
    )
    return table(["", *(f"{each:,} cells" for each in CELLS), "exponent"], rows) + f"\n\n{machine}"


def set_up(cells):
    """The case, its edges, and a rough state."""
    case = case_of("test1-short") | {
        "domain": {"omega_min": 1e-4, "omega_max": 1e4},
        "initial": {"density": "w^-2.4*exp(-1e-3/w)"},
        "time": {"end": 1e-3},
    }
    return (
        case,
        np.geomspace(1e-4, 1e4, cells + 1),
        np.random.default_rng(0).random(cells * SIZE + 4),
    )


def formed(cells):
    """What a step needs where the data or the kernels are rough."""
    case, edges, state = set_up(cells)
    problem = build_problem(read_case(case))
    equation, store = Scheme(problem, SIZE).equation(edges), BlockStore(problem.system, SIZE)
    jacobian, matrix = timed(partial(equation.jacobian, 0, state), 0.3, least=2)
    return {
        "integrated": len(np.unique(store.blocks(edges, True).entry)),
        "entries": len(Collisions(store, edges, True).blocks.entry) * store.block,
        "block_rate": timed(partial(equation.rate, 0, state), 0.3, least=2)[0],
        "jacobian": jacobian,
        "lu": timed(lambda: Shifted(matrix, 1.0, state) is None, 0.3)[0],
    }


def one_size(cells):
    case, edges, state = set_up(cells)
    seconds, _ = timed(partial(solve, case, edges=edges, degree=3, tolerance=1e-2), least=3)
    problem = build_problem(read_case(case))
    assembly, equation = timed(lambda: Scheme(problem, SIZE, plain=True).equation(edges), 0.1)
    report(solve=seconds, assembly=assembly, rate=timed(partial(equation.rate, 0, state))[0])


if __name__ == "__main__":
    one_size(int(sys.argv[1]))
