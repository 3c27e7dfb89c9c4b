"""Tables 1 and 2: the errors and orders of the plain scheme."""

from typing import Any

from triwave.studies.convergence import measure_convergence
from triwave.studies.paper.cases import paper_case

Table = dict[str, Any]

_SETUP = {1: (2.0, 200.0), 2: (10.0, 50.0)}  # ω_max and the end
# As printed by Das and Tran: the errors at 60, 120, 240 and 480 cells, and the orders.
PRINTED = {
    (1, "uniform"): ([9.72e-4, 4.54e-4, 2.37e-4, 1.22e-4], [None, 1.0972, 0.9366, 0.9571]),
    (1, "geometric"): ([6.14e-3, 2.61e-3, 1.18e-3, 3.63e-4], [None, 1.2333, 1.1401, 1.0038]),
    (2, "uniform"): ([3.44e-5, 1.95e-5, 1.04e-5, 5.36e-6], [None, 0.8205, 0.9107, 0.9478]),
    (2, "geometric"): ([4.96e-4, 4.95e-4, 3.09e-4, 1.61e-4], [None, 0.1130, 0.6784, 0.9377]),
}


def compute(test: int, grid: str) -> Table:
    high, end = _SETUP[test]
    changes = {"time.end": end, "time.save": [], "method.grid": grid}
    found = measure_convergence(paper_case(test, high=high), 30, 4, changes, progress=False)
    printed_errors, printed_orders = PRINTED[test, grid]
    return {
        "table": test,
        "grid": grid,
        "cells": found.levels,
        "errors": found.errors,
        "printed_errors": printed_errors,
        "orders": found.orders,
        "printed_orders": printed_orders,
    }


def rows(tables: list[Table]) -> list[tuple[Any, ...]]:
    columns = ("cells", "errors", "printed_errors", "orders", "printed_orders")
    return [
        (table["table"], table["grid"], *row)
        for table in tables
        for row in zip(*(table[column] for column in columns), strict=True)
    ]


def as_markdown(tables: list[Table]) -> str:
    lines = [
        "| table | grid      | cells | error     | printed  | difference | order  | printed |",
        "|-------|-----------|-------|-----------|----------|------------|--------|---------|",
    ]
    for test, grid, cells, error, printed, *orders in rows(tables):
        order, printed_order = ("" if order is None else f"{order:.4f}" for order in orders)
        lines.append(
            f"| {test:<5} | {grid:<9} | {cells:<5} | {error:.3e} | {printed:.2e} "
            f"| {error / printed - 1:<+10.2%} | {order:<6} | {printed_order:<7} |"
        )
    return "\n".join(lines) + "\n"


def as_csv(tables: list[Table]) -> str:
    lines = [",".join("" if value is None else str(value) for value in row) for row in rows(tables)]
    return "\n".join(["table,grid,cells,error,printed_error,order,printed_order", *lines, ""])
