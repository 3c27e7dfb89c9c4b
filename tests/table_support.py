"""Cases that do nothing to what they read, and short ways to write a table and read it back."""

from pathlib import Path

import numpy as np
import pytest

import triwave
from triwave.files.case_reading import read_case
from triwave.files.measurements import read_measurements

STILL = {"time": {"end": 1}, "method": {"tolerance": 1e-3}}
AEROSOL = STILL | {
    "model": {"system": "aerosol", "kernel": 0},
    "domain": {"diameter_min": 1, "diameter_max": 1e5},
}
POWDER = STILL | {
    "model": {"system": "smoluchowski", "kernel": 0, "size_unit": "µm"},
    "domain": {"diameter_max": 2e4},
}


def written(text, encoding="utf-8"):
    """Lines are parted by " / "."""
    Path("t.csv").write_text(text.replace(" / ", "\n") + "\n", encoding)
    return "t.csv"


def case_with(table, base=AEROSOL, model=None, **keys):
    file = written(table) if isinstance(table, str) else table
    return base | {"model": base["model"] | (model or {}), "initial": {"file": file, **keys}}


def classes(table, base=AEROSOL, model=None, **keys):
    """The edges, as diameters in the model's unit, and the amounts between them."""
    case = read_case(case_with(table, base, model, **keys))
    rows = np.array(case.initial.table)[slice(1, -1) if case.initial.quantity == "count" else ...]
    return case.model.sizes.diameter(np.append(rows[:, 0], rows[-1, 1])), rows[:, 2]


def start(table, base=AEROSOL, model=None, **keys):
    return triwave.run(case_with(table, base, model, **keys))


def measured(text, base=AEROSOL, **keys):
    case = read_case(base | {"initial": {"density": 0}, "measured": keys})
    return read_measurements(Path(written(text)), case, None, False)


def refused(words):
    return pytest.raises(triwave.InputError, match=words)
