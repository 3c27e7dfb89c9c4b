"""The finite-volume operator: against NumPy, and its growth by FFT."""

import sys
from functools import partial

import numpy as np

import triwave
from benchmarks.common import duration, in_a_process, report, side_by_side, timed, times
from scripts.pages import table
from triwave.schemes.fv.diagonals import Diagonals
from triwave.schemes.fv.fourier import Fourier
from triwave.schemes.fv.grid import Grid
from triwave.schemes.fv.reference import PlainSums


def measure(_):
    rows, amounts = [], np.random.default_rng(0).random(480)
    for name, spacing in (("uniform", np.linspace), ("geometric", np.geomspace)):
        parts = triwave.product(1), Grid(spacing(1e-8, 2, 481)), True, False
        plain, fast = side_by_side(*(partial(k(*parts), amounts) for k in (PlainSums, Diagonals)))
        rows.append([name, duration(plain), duration(fast), f"**{times(plain / fast)}**"])
    growth = []
    for power in (12, 14, 16, 18, 20):
        found = in_a_process("volumes", 2**power)
        each = found["seconds"] / (2**power * power) * 1e9
        growth.append(
            [
                f"2^{power}",
                duration(found["seconds"]),
                f"{each:.0f} ns",
                f"{found['megabytes']:.0f} MB",
            ]
        )
    return "\n\n".join(
        [
            table(["grid of 480 cells", "NumPy", "compiled", "faster"], rows),
            table(["cells, by FFT", "one evaluation", "over I log₂ I", "peak memory"], growth),
        ]
    )


if __name__ == "__main__":
    grid = Grid(np.linspace(0, 100, int(sys.argv[1]) + 1))
    operator = Fourier(triwave.product(1), grid, True, False)
    report(seconds=timed(partial(operator, np.exp(-grid.centres)), least=3)[0])
