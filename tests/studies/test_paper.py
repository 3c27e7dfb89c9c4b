from pathlib import Path

import numpy as np
import pytest
from support import REFERENCE, invoke, path_of

import triwave
from triwave.schemes.fv.grid import Grid
from triwave.schemes.fv.reference import PlainSums
from triwave.studies.paper import reproduce, tables


@pytest.mark.parametrize("test", [1, 2])
@pytest.mark.parametrize("grid", ["uniform", "geometric"])
def test_the_printed_errors(test, grid):
    table = tables.compute(test, grid)
    printed = REFERENCE["printed_tables"][f"test{test}-{grid}"]
    assert table["cells"] == REFERENCE["printed_tables"]["cells"]
    assert table["printed_errors"] == printed
    assert table["errors"] == pytest.approx(printed, rel=0.005)


def test_the_printed_weight_quadruples_the_energy_and_overflows():
    start = triwave.run(path_of("test1-fv-conservative"), overrides={"time.end": 0.1})
    grid = Grid(np.linspace(1e-8, 100, 201))
    x, amounts = grid.centres, start.density(grid.centres, 0) * np.diff(grid.edges)
    operator = PlainSums(triwave.product(0.15), grid, open_=False, weighted=True)
    operator.beta = 2 * x[operator.k] / x[operator.j]
    energies = [x @ amounts]
    with np.errstate(all="ignore"):
        while np.isfinite(energies[-1]) and len(energies) < 2500:
            amounts = amounts + 0.1 * operator(amounts)[0]
            energies.append(x @ amounts)
    assert 3.5 < energies[1000] / energies[0] < 4
    assert 0.1 * len(energies) == pytest.approx(184, abs=2)


def test_the_command_writes_each_kind_of_figure_and_the_tables(monkeypatch):
    """With one short case for each kind of figure; `make figures` draws them all."""
    planned = reproduce.experiments()
    assert len(planned) == 11
    few = {name: planned[name] for name in ("test1-states", "test1-theta", "test1-decay")}
    for _, _, cases in few.values():
        for label in list(cases)[1:]:
            del cases[label]
    monkeypatch.setattr(reproduce, "experiments", lambda: few)
    monkeypatch.setattr(tables, "PRINTED", {(2, "uniform"): tables.PRINTED[2, "uniform"]})
    assert "3.44e-05" in invoke("paper", "-o", "paper").stdout
    names = {path.name for path in Path("paper").iterdir()}
    assert names == {"tables.md", "tables.csv", *(f"{name}.png" for name in few)}
