"""Files of size distributions, in the layouts that instruments use. All are made up."""

import math
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import triwave
from triwave.files.case_reading import read_case
from triwave.files.measurements import read_measurements

AEROSOL = {"model": {"system": "aerosol"}, "domain": {"diameter_max": 5e4}, "time": {"end": 1}}
POWDER = {
    "model": {"system": "smoluchowski", "kernel": 0},
    "domain": {"diameter_max": 20},
    "time": {"end": 1},
}
SIZES = ["10", "20", "40", "80"]


def write(rows, delimiter=",", encoding="utf-8", newline="\n"):
    Path("t.txt").write_bytes(newline.join(map(delimiter.join, rows)).encode(encoding))


def initial(base=AEROSOL, **keys):
    return read_case(base | {"initial": {"file": "t.txt", **keys}}).initial


def number(**keys):
    return sum(row[2] for row in initial(**keys).table)


def scans(unit="dN/dlogDp (1/cm³)", corner="Diameter (nm)", stamps=("10:00:00", "10:02:30")):
    body = [[stamp, "", "1.5", "3", "4.5", "1"] for stamp in stamps]
    return [["An instrument"], [unit], ["Time", corner, *SIZES], *body]


@given(
    st.sampled_from([",", ";", "\t"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.booleans(),
    st.booleans(),
)
def test_any_spelling_reads_the_same(delimiter, encoding, newline, transposed, commas):
    rows = scans()
    rows[2:] = map(list, zip(*rows[2:], strict=True)) if transposed else rows[2:]
    if commas and delimiter != ",":
        rows = [[cell.replace(".", ",") for cell in row] for row in rows]
    write(rows, delimiter, encoding, newline)
    assert number(sample=2) == pytest.approx(10 * math.log10(2))


@pytest.mark.parametrize(
    ("unit", "total"),
    [("dN (#/cm3)", 10), ("dN/dlnDp (cm-3)", 10 * math.log(2)), ("dN (#/L)", 0.01)],
)
def test_the_weighting_and_the_volume_come_from_the_file(unit, total):
    write(scans(unit))
    assert number(sample=1) == pytest.approx(total)


@pytest.mark.parametrize(
    ("rows", "key", "value"),
    [
        ([["Units", "(1/cm³)"], *scans()[2:]], "quantity", "dN/dlogd"),
        (scans(unit="dN/dlogDp"), "volume_unit", "cm3"),
        (scans(corner="Diameter"), "size_unit", "nm"),
    ],
)
def test_what_the_file_leaves_open_is_asked_for(rows, key, value):
    write(rows)
    with pytest.raises(triwave.InputError, match=f"Set initial.{key} "):
        number(sample=1)
    assert number(sample=1, **{key: value}) == pytest.approx(10 * math.log10(2))
    with pytest.raises(triwave.InputError, match=r"Remove initial\.columns"):
        number(columns=[1, 3], **{key: value})


@pytest.mark.parametrize("gap", ["", "NaN"])
@pytest.mark.parametrize("place", [1, -1])
@pytest.mark.parametrize("transposed", [False, True])
def test_a_first_or_last_class_without_a_size_is_refused(gap, place, transposed):
    rows = [["Diameter (nm)", *SIZES, "160"], ["dN (#/cm³)", "1", "3", "4", "2", "1"]]
    write(zip(*rows, strict=True) if transposed else rows)
    assert number() == pytest.approx(11)
    rows[0][place] = gap
    write(zip(*rows, strict=True) if transposed else rows)
    with pytest.raises(triwave.InputError, match="missing"):
        number()


def test_totals_flags_and_kinds_of_diameter():
    head = ["Sample #", "Aerodynamic Diameter (µm)", "1-2", "2-4", "4-8", "Status", "Total Conc."]
    rows = [
        [str(i), "", "1", "2", "3", *end] for i, end in enumerate([("Low flow", "6"), ("OK", "9")])
    ]
    write([["dN (#/cm³)"], head, *rows])
    found = initial(sample=0)
    assert "aerodynamic" in found.note
    assert "'Low flow'" in found.note
    assert found.table[1] == pytest.approx([math.pi / 6, math.pi / 6 * 8, 1])
    with pytest.raises(triwave.InputError, match="add up to 6, not to 9"):
        initial(sample=1)
    write([["dN (#/cm³)"], head, rows[0], rows[0]])
    with pytest.raises(triwave.InputError, match="2 samples numbered 0"):
        initial(sample=0)


@pytest.mark.parametrize(
    "days", [("27-Jul-17", "28-Jul-17"), ("2017/7/27", "2017/7/28"), ("27.07.2017", "28.07.2017")]
)
def test_dates(days):
    write(scans(stamps=[f"{days[0]} 23:59:00", f"{days[1]} 00:01:00"]))
    case = read_case(AEROSOL | {"initial": {"density": 0}})
    assert read_measurements(Path("t.txt"), case, None, False).measured.times[-1] == 120


@pytest.mark.parametrize(
    "rows",
    [
        ["sieve (mm),passing (%)", "4,95", "2,50", "1,20", "0.5,10"],
        ["sieve (mm),retained (g)", "4,10", "2,90", "1,60", "0.5,20", "pan,20"],
        ["size (mm),volume (%)", "0.25-0.5,10", "0.5-1,10", "1-2,30", "2-4,45", "4-8,5"],
        ["passing (%),sieve (mm)", "95,4", "50,2", "20,1", "10,0.5"],
    ],
    ids=["passing", "retained", "diffraction", "sizes last"],
)
def test_shares_of_the_mass(rows):
    write([[row] for row in rows])
    result = triwave.run(POWDER | {"initial": {"file": "t.txt", "mass": 3}})
    assert result.moments[0, 1] == pytest.approx(3, rel=1e-6)
    assert [result.dataset.d10[0], result.dataset.d50[0]] == pytest.approx([0.5, 2], rel=2e-5)
    assert " mm" in repr(result)
    assert ("10.00% of the mass passed" in repr(result)) == ("sieve" in rows[0])
    labels = result.plot("c.png", kind="cumulative").axes[0].get_legend_handles_labels()[1]
    assert "measured" in labels


def test_a_fit_to_percentiles():
    times = np.array([1.0, 2.0])
    start = 2 * math.exp(3 * math.log(1.3) ** 2)
    write([["time", "d50"], *([str(t), str(start * math.exp(0.1 * t))] for t in times)])
    case = POWDER | {
        "parameters": {"g": 0.05},
        "initial": {"modes": [{"number": 1, "diameter": 2, "sigma": 1.3}]},
        "forcing": {"diameter_growth": "g*d"},
        "method": {"tolerance": 1e-3},
    }
    assert triwave.fit(case, "t.txt").parameters["g"] == pytest.approx(0.1, rel=2e-3)
