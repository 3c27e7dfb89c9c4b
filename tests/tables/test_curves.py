from pathlib import Path

import numpy as np
import pytest
from support import invoke

import triwave
from triwave import limits
from triwave.tables.curve import read_curve
from triwave.tables.keys import Keys
from triwave.tables.sheet import open_sheet

ROWS = [[0.5, 0.001], [1.0, 2.5], [1.5, 1250.0]]
CLEAN = "0.5,0.001\n1.0,2.5\n1.5,1250\n"


def read(content, **keys):
    Path("t.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_curve(
        open_sheet(Path("t.csv"), "the table", Keys("initial", **keys)), "density"
    ).rows


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.replace("0.5", "０．５"),
        "Spectrum of run 7, 2024\n\nomega,N\n" + CLEAN + ",\n\n",
        "# w N\n5.0e-01 1.0e-03\n  1.0   2.5  # peak\n\n\n1.5 1.25E+03\n",
        CLEAN.replace(",", "\t").replace("\n", "\r\n"),
        "sep=;\nω;N\n0,5;0,001\n1;2,5\n1,5;1.250,0\n",
        '"w","N"\n"0,5","0,001"\n"1","2,5"\n"1,5","1250"\n',
        " 5.0D-01  1.0D-3\n 1.0d0 2.5D+00\n 1.5D0 0.125+004\n",
        CLEAN + "Total,1252.501\nMean,417.5\nEnd of run\nOperator,none\n",
        CLEAN.replace(",", " ") + "3 samples averaged\n",
        "a,0.5,0.001\nb,1,2.5\nc,1.5,1250\nend,of,run\n",
        "1.5,1250\n1.0,2.5\n0.5,0.001",
        ("ω,N\n" + CLEAN).encode("utf-8-sig"),
        ("ω,N\n" + CLEAN).encode("utf-16"),
        ("Größe in µ\nw,N\n" + CLEAN).encode("cp1252"),
        ("частота\nw,N\n" + CLEAN).encode("cp1251"),
    ],
)
def test_tables_as_people_save_them(content):
    assert read(content) == ROWS


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("w,N\n0.5,1\n1,oops\n2,3\n", "line 3.*'oops'"),
        ("0.5,nan\n1,2\n2,3\n", "line 1.*'nan'"),
        ("0.5,1\n1,2\n2,oops\nEnd\n", "line 3.*'oops'"),
        ("0.5,1\n1,2\nSecond run\n2,3\n", "line 3"),
        ("0.5,1\n1,-2\n2,3\n", "line 2.*negative"),
        ("0.5,1\n1\n2,3\n", "line 2.*missing"),
        ("0.5,1\n1,2\n1,3\n", "line 3.*line 2"),
        ("1 2 3\n2 3 4\n", r"line 1.*initial\.columns"),
        ("1\t1,250\n2\t3,500\n", r"line 1.*initial\.decimal"),
        ("w,N\n#REF!,1\n1,2\n2,3\n", "line 2.*'#REF!'"),
        ("w,N\nabout 0.5,1\n1,2\n2,3\n", "line 2.*'about 0.5'"),
        ("N,omega\n3,1\n2,2\n", r"second column.*\[2, 1\]"),
        ("1,1\n5,2\n2,3\n", "second column"),
        ("w\tN\nabout 0.5\t1\n1\t2\n2\t3\n", "line 2"),
        ("", "empty"),
        (b"PK\x03\x04sheet", "not a text file"),
    ],
)
def test_a_fault_is_named_by_its_line(content, words):
    with pytest.raises(triwave.InputError, match=words):
        read(content)


def test_columns_and_the_decimal_mark_can_be_named():
    assert read("1\t9\t1,250\n2\t9\t3,500\n", columns=[1, 3], decimal=",") == [[1, 1.25], [2, 3.5]]


def test_too_many_rows_are_refused():
    with pytest.raises(triwave.InputError, match="limit"):
        read("1,1\n" * (5 * limits.TABLE_ROWS))


def still(**sections):
    return {
        "model": {"system": "acoustic-3d", "mass_density": 1e30},
        "domain": {"omega_max": 10.0},
        "time": {"end": 1.0},
        "method": {"tolerance": 1e-4},
    } | sections


@pytest.mark.parametrize(
    ("quantity", "power", "factor"),
    [
        ("density", -2, 1),
        ("energy", -1, 1),
        ("per-log", -1, 1),
        ("per-log10", -1, np.log(10)),
        ("n(k)", -4, 1 / (4 * np.pi)),
    ],
)
def test_each_quantity_gives_the_same_density(quantity, power, factor):
    omega = np.geomspace(1, 4, 5)
    np.savetxt("t.txt", np.column_stack([omega, factor * omega**power]))
    result = triwave.run(still(initial={"file": "t.txt", "quantity": quantity}))
    totals = {"action": 0.75, "energy": np.log(4), "energy_cut_off": 0}
    assert result.summary["inputs"]["initial"] == pytest.approx(totals)
    assert result.density([0.9, 2.5, 4.1], 0) == pytest.approx([0, 0.16, 0], abs=1e-4)


def test_the_summary_says_what_was_skipped():
    Path("t.csv").write_text(CLEAN + "\nTotal,1252.501\nEnd\n")
    triwave.run(still(initial={"file": "t.csv"}), "out.nc")
    assert "lines 5 to 6: 'Total,1252.501'" in repr(triwave.load("out.nc"))


def test_counts_per_bin_and_tables_of_source_and_damping():
    Path("source.csv").write_text("1,2,3\n2,4,6\n")
    Path("damping.csv").write_text("0,2\n10,2\n")
    forcing = {
        "source": {"file": "source.csv", "quantity": "count"},
        "damping": {"file": "damping.csv"},
    }
    result = triwave.run(still(initial={"density": 0}, forcing=forcing))
    assert result.moments[-1, 0] == pytest.approx(9 * (1 - np.exp(-2)) / 2, rel=1e-4)


def test_the_cut_off_is_reported_and_the_result_holds_the_table():
    invoke("examples", "measured", "-o", "cases/measured.toml")
    done = invoke("run", "cases/measured.toml", "--set", "domain.omega_min=0.9")
    assert "The domain cuts off 0." in done.stdout
    Path("cases/measured.csv").unlink()
    with pytest.warns(triwave.TriwaveWarning, match="cuts off"):
        assert triwave.load("measured.nc").extend(1.1).times[-1] == 1.1
