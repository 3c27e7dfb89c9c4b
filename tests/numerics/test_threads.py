import threading

import scipy.linalg  # noqa: F401  (its BLAS is the one that is limited)
from threadpoolctl import threadpool_info, threadpool_limits

from triwave.numerics import threads


def blas():
    return {each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"}


def test_overlapping_solves_give_blas_its_threads_back():
    entered, leave = threading.Event(), threading.Event()

    def other():
        with threads.blas_threads(1):
            entered.set()
            leave.wait()

    with threadpool_limits(2):
        with threads.blas_threads(1):
            (thread := threading.Thread(target=other)).start()
            entered.wait()
            during = blas()
        leave.set()
        thread.join()
        assert (during, blas()) == ({1}, {2})
