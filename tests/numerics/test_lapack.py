import subprocess
import sys

import numpy as np
import scipy.linalg

from triwave.numerics import lapack


def test_the_solver_loads_without_the_rest_of_scipy_linalg_which_can_follow():
    code = (
        "import sys, triwave.solvers.driver; print('scipy.linalg' in sys.modules);"
        "from scipy.linalg import lu_factor; print(lu_factor([[2.0]])[0][0, 0])"
    )
    assert subprocess.check_output([sys.executable, "-c", code]).split() == [b"False", b"2.0"]


def test_the_public_routines_serve_if_the_private_module_has_moved(monkeypatch):
    monkeypatch.setattr(scipy, "__file__", "elsewhere/__init__.py")
    factor, solve, *_ = lapack._routines()
    assert factor is scipy.linalg.lapack.dgetrf
    np.testing.assert_allclose(solve(*factor([[0.0, 2], [4, 0]])[:2], [2.0, 2])[0], [0.5, 1])
