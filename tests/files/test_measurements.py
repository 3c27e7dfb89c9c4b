from pathlib import Path

import numpy as np
import pytest
from support import LOSSY

import triwave
from triwave import limits
from triwave.files.case_reading import read_case
from triwave.files.measurements import read_measurements


def read(text, **keys):
    Path("data.csv").write_text(text.replace(" / ", "\n"), "utf-8")
    return read_measurements(Path("data.csv"), read_case(LOSSY, keys), None, True)


def rows(text, **keys):
    data = read(text, **keys).measured
    return list(zip(data.time, data.quantity, data.value, strict=True))


@pytest.mark.parametrize(
    "head", ["# time M0", "time (s),M0", "t,M0", "Number against time / time,M0", "Time;m0"]
)
def test_ordinary_headers(head):
    mark = " " if head[0] == "#" else ";" if ";" in head else ","
    assert rows(f"{head} / 1{mark}0.5 / 2{mark}0.25") == [(1, "M0", 0.5), (2, "M0", 0.25)]


def test_the_decimal_mark_is_that_of_the_whole_file():
    assert rows("time;M0 / 600;1.250,5 / 1.200;1.035,6") == [
        (600, "M0", 1250.5),
        (1200, "M0", 1035.6),
    ]
    doubtful = 'time,M0 / 1,"1,250" / 2,"1,035" / 3,913'
    with pytest.raises(triwave.InputError, match=r"line 2.*measured\.decimal"):
        read(doubtful)
    assert [x[2] for x in rows(doubtful, **{"measured.decimal": "."})] == [1250, 1035, 913]


@pytest.mark.parametrize(
    ("heading", "sigma"),
    [
        ("M0_sigma", 2),
        ("error (%)", 1),
        ("M0_rel_err", 100),
        ("time_err", None),
        ("omega_err", None),
    ],
)
def test_only_a_quantitys_own_uncertainty_is_taken(heading, sigma):
    found = read(f"time,M0,{heading} / 1,50,2")
    np.testing.assert_equal(found.measured.sigma, [sigma or np.nan])
    assert (heading in "".join(found.warnings)) == (sigma is None)


def test_blank_cells_keep_their_places():
    assert rows("time  M0    M2 / 1     0.5   3 / 2           4")[-1] == (2, "M2", 4)
    found = read("time,omega,density / 1,1,0.5 / ,2,0.2 / 2,1,0.3 / ,2,0.1").measured
    assert found.time.tolist() == [1, 1, 2, 2]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("time,M0 / 1,0.5 / 2,-999", "line 3.*negative"),
        ("time,M0,M0 / 1,2,3", "two columns"),
        ("a,b / 1,2", "needs a header"),
        ("time,M0 / " + " / ".join(f"{t},1" for t in range(limits.SAVED_TIMES + 1)), "for a fit"),
    ],
    ids=range(4),
)
def test_what_is_refused(text, words):
    with pytest.raises(triwave.InputError, match=words):
        read(text)
