from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import invoke, path_of

import triwave
from triwave.cases.formula import parse
from triwave.cases.names import Names
from triwave.files.case_reading import read_case
from triwave.model.evaluation import as_function


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ("domain.omega_mx=3", ["domain.omega_mx", "Did you mean 'omega_max'"]),
        ("time.tolerance=1e-3", ["Did you mean 'method.tolerance'"]),
        ("model.system=capilary", ["model.system", "'capillary'"]),
        ("method.cells=many", ["method.cells", "'many'", "integer"]),
        ("method.tolerance=0", ["method.tolerance = 0"]),
        ("time.end=nan", ["time.end", "finite"]),
        ("domain.omega_min=200", ["empty", "domain.omega_max = 100"]),
        ("method.cells=10000000000", ["method.cells", "cannot fit"]),
        ("method.dt=1e-12", ["method.dt", "limit"]),
        ("time.save=10000000", ["time.save", "limit"]),
        ("time.save=[2000]", ["time.save holds 2000"]),
        ("model.kernel=a", ["model.kernel", "does not belong"]),
        ("initial.density=w - 1", ["initial.density", "negative", "at w = "]),
        ("initial.file=missing.csv", ["initial.file", "missing.csv"]),
        ("theta", ["key=value"]),
    ],
)
def test_bad_input_gets_one_message_and_status_two(setting, words):
    done = invoke("run", path_of("test1-fv"), "--set", setting)
    assert done.exit_code == 2
    assert done.stderr.count("\n") == 1
    assert all(word in done.stderr for word in words), done.stderr
    assert not list(Path().iterdir())


def test_a_geometric_grid_cannot_start_at_zero():
    with pytest.raises(triwave.InputError, match=r"geometric.*domain\.omega_min"):
        read_case(path_of("test1-fv"), {"method.grid": "geometric", "domain.omega_min": 0})


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_case_files_from_windows(encoding):
    text = path_of("test1").read_text().replace("Test I", "Größe")
    Path("case.toml").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert read_case("case.toml") == read_case(path_of("test1"), {"title": "Größe"})


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-w^2", -9),
        ("2^w^2", 512),
        ("2*ω + omega", 9),
        ("where(1 < w <= 3, pi, e)", np.pi),
        ("(w > 1) + (w > 2)", 2),
        ("max(w, 4) % 3", 1),
    ],
)
def test_formulas(text, value):
    assert as_function(parse(text, "key", ("w",), Names()), ("w",))(3.0) == value


@pytest.mark.parametrize(
    "text",
    [
        "__import__('os')",
        "w.real",
        "[w][0]",
        "lambda: 1",
        "'text'",
        "exp(x=1)",
        "1j",
        pytest.param("(" * 500 + "w" + ")" * 500, id="deep"),
        pytest.param("-" * 3000 + "w", id="signs"),
        pytest.param("w+" * 10**5 + "w", id="long"),
        "9^9^9^9",
    ],
)
def test_anything_but_arithmetic_is_refused(text):
    with pytest.raises(triwave.InputError, match=r"initial\.density"):
        triwave.run(path_of("test1"), overrides={"initial.density": text})


@given(st.text("w12.e+-*/^()<>&, xp", max_size=15))
def test_any_text_is_a_formula_or_an_input_error(text):
    try:
        assert parse(text, "key", ("w",), Names()).variables <= {"w"}
    except triwave.InputError as error:
        assert str(error).startswith("key = ")
