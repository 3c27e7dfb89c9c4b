import gc
import pickle
import re
from pathlib import Path

import numpy as np
import pytest
from support import BUMP, case_of, invoke, path_of, small_result, solve

import triwave
from triwave.schemes.galerkin.triads.store import BlockStore


@pytest.mark.parametrize(
    "system",
    [
        triwave.smoluchowski("a + b"),
        triwave.kernels("a*b", "a", "b"),
        triwave.wave_system(3, "k^1.5", "sqrt(k*k1*k2)"),
    ],
)
def test_results_and_systems_of_formulas_pickle(system):
    result = solve(system, BUMP, omega_min=0.05, omega_max=2, end=0.01, tolerance=1e-3)
    assert result.dataset.moment.size
    copy = pickle.loads(pickle.dumps(result))
    assert copy.summary == result.summary
    np.testing.assert_array_equal(copy.extend(0.02).moments, result.extend(0.02).moments)
    assert pickle.loads(pickle.dumps(system)).k1(1, 2) == system.k1(1, 2)


def test_a_solve_leaves_its_operators_to_no_garbage_collector():
    gc.collect()
    gc.disable()
    try:
        before = sum(isinstance(each, BlockStore) for each in gc.get_objects())
        triwave.run(path_of("golovin"))
        assert sum(isinstance(each, BlockStore) for each in gc.get_objects()) == before
    finally:
        gc.enable()


def test_an_error_pickles_with_its_result():
    with pytest.raises(triwave.SolverError) as failure:
        triwave.run(path_of("golovin"), overrides={"method.max_steps": 2})
    copy = pickle.loads(pickle.dumps(failure.value))
    assert str(copy) == str(failure.value)
    assert isinstance(copy.result, triwave.Result)
    assert copy.result.summary["status"] == "failed"


@pytest.mark.parametrize("mode", [0o600, 0o664])
def test_overwriting_keeps_the_permissions(mode):
    small_result().save("out.nc")
    Path("out.nc").chmod(mode)
    small_result().save("out.nc", overwrite=True)
    assert Path("out.nc").stat().st_mode & 0o777 == mode


def test_a_file_held_open_is_not_called_a_full_disk(monkeypatch):
    def held(*_):
        raise PermissionError(13, "Access is denied")

    monkeypatch.setattr(Path, "replace", held)
    with pytest.raises(triwave.OutputError, match="has the file open") as failure:
        small_result().save("out.nc")
    assert "space" not in str(failure.value)


def test_a_run_is_resumed_only_with_callables_of_the_same_values():
    def run(factor, end):
        model = {"system": "smoluchowski", "kernel": lambda a, b: factor + 0 * a}
        return triwave.run(case_of("golovin", model=model, time={"end": end}), "o.nc", resume=True)

    run(1.0, 1.0)
    assert run(1.0, 2.0).moments[-1, 0] == pytest.approx(0.5, rel=1e-4)
    with pytest.raises(triwave.InputError, match="other values"):
        run(1.000001, 2.0)


def test_choices_may_be_in_any_letter_case():
    shouted = {"model.system": "PRODUCT", "domain.boundary": "Open", "initial.quantity": "DENSITY"}
    keys = {"method.tolerance": 1e-3, "method.scheme": "Galerkin", "time.save": 4} | shouted
    result = triwave.run(path_of("test1-short"), "out.nc", overrides=keys)
    np.testing.assert_array_equal(result.moments, small_result().moments)
    assert invoke("export", "out.nc", "--table", "Moments").exit_code == 0


def test_an_outflow_of_round_off_is_printed_as_zero():
    def outflow(high):
        result = solve(
            triwave.smoluchowski("1"),
            "exp(-w)",
            omega_max=high,
            end=1,
            edges=np.linspace(0, high, 31),
        )
        return result.summary["budget"]["outflow"], re.search(r"outflow ([^, ]+)", repr(result))[1]

    (faint, as_faint), (real, as_real) = outflow(60), outflow(10)
    assert (faint != 0, as_faint) == (True, "0")
    assert float(as_real) == pytest.approx(real, rel=1e-6)
