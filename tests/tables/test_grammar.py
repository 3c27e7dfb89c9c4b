"""Plain tables: each is read rightly, or refused with its cause."""

import math
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import invoke
from table_support import AEROSOL, POWDER, case_with, classes, measured, refused, start, written

import triwave
from triwave.files.case_reading import read_case
from triwave.tables.units import unit_of

TABLES = Path(__file__).parents[1] / "data" / "tables"
SIZES = "20 nm,40 nm,80 nm"


def text_of(name):
    return (TABLES / f"{name}.csv").read_text("utf-8")


@pytest.mark.parametrize("name", ["clean", "iso", "ranges", "two-units", "units-row", "plus"])
def test_sieve_analyses(name):
    edges, shares = classes(text_of(f"sieves-{name}"), POWDER)
    assert edges[1:-1] == pytest.approx([100, 200, 400, 800, 1600])
    assert shares == pytest.approx([0, 0.2, 0.3, 0.4, 0.1, 0])


@pytest.mark.parametrize(
    ("name", "step"),
    [
        *((name, 600) for name in ("clean", "clock", "minutes", "offsets")),
        *((name, 90_000) for name in ("compact-dates", "month-names")),
    ],
)
def test_the_times_of_scans(name, step):
    assert measured(text_of(f"scans-{name}")).measured.times.tolist() == [step, 2 * step]


@pytest.mark.parametrize("name", ["clean", "ms", "per-m3"])
def test_the_units_of_moments(name):
    data = measured(text_of(f"number-{name}")).measured
    assert data.time == pytest.approx([600, 1200, 1800])
    assert data.value == pytest.approx([740.818, 548.812, 406.57])


@pytest.mark.parametrize(("name", "number"), [("clean", 3800), ("thousands", 3.8e6)])
def test_a_factor_in_the_unit(name, number):
    assert classes(text_of(f"channels-{name}"))[1].sum() == pytest.approx(number)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (text_of("sieves-mesh"), "line 2, column 1: 'No. 4' is not a size"),
        (text_of("sieves-over-full"), "add up to 225, not to 100"),
        (text_of("sieves-error-cell"), "line 2, column 1: a size is missing"),
        ("mesh,retained (%) / 4,10 / 10,50 / 40,40", "not understood"),
        ("size (µm),passing dry (%) / 1,10 / 2,50", "line 1, column 2.*initial.quantity"),
        ("size (furlongs/s),passing / 1,10 / 2,50", "not a unit of length"),
        ("size (µm),passing (g) / 1,10 / 2,50", "in %"),
        ("size (µm),passing (%) / 1,50 / 2,40", "must rise"),
        ("size (µm),passing (%) / 1,10 / 4,50 / 2,60", "line 4.*rise or fall"),
        ("size (µm),retained (g) / 1,10 / 2,50", "pan"),
        ("size (µm),passing (%),retained (%) / 1,10,40 / 2,50,50", "column 3.*initial.columns"),
        ("size (µm),volume (%) / 1,10 / 2,50 / 4,40", "initial.sizes"),
        ("size (µm),dN / 1,10 / 2,50 / 9,40 / 10,1", "initial.edges"),
        ("size (µm),dN/dDp (1/cm3) / 1,10 / 2,50", "no unit for its values"),
        ("size (µm),dN (µg/m3) / 1,10 / 2,50", "no unit for its values"),
        ("size (µm),dN / 1-3,10 / 2-4,50", "overlaps"),
        ("size (µm),dN / >1,10 / >2,5 / >4,1", "open"),
        ("size (µm),dN/dlogDa / 1,10 / 2,50", "aerodynamic"),
        ("size (µm),dN/dr / 1,10 / 2,50", "radius"),
        ("size (µm),dN / 1,10 / 2,50 / larger,5", "line 4.*'larger'"),
        ("sieve,retained (%) / 4,5 / 10,40 / 40,55", "initial.size_unit"),
        ("log omega,N / 1,1 / 2,2", "logarithm"),
        ("omega,N (dB) / 1,1 / 2,2", "not understood"),
        ("Sieb,Durchgang / 1,0.1 / 2,0.5", "initial.quantity"),
    ],
    ids=range(24),
)
def test_what_is_not_understood_is_refused(text, words):
    with refused(words):
        classes(text, POWDER)


def test_keys_state_what_the_file_does_not():
    german = "Sieb (mm);Durchgang (%) / 1;10 / 2;50"
    names = {"Sieb (mm)": "sieve (mm)", "Durchgang (%)": "passing (%)"}
    for keys in ({"quantity": "passing"}, {"headings": names}):
        edges, shares = classes(german, POWDER, **keys)
        assert [*edges[1:3], *shares] == pytest.approx([1000, 2000, 0.1, 0.4, 0.5])
    with refused("column 1"):
        classes(german.replace("Sieb", "Radius der Körner"), POWDER, quantity="passing")
    with refused("has no cell 'Siev'"):
        classes(german, POWDER, headings={"Siev": "size"})
    with refused("contradicts initial.quantity"):
        classes(text_of("sieves-clean"), POWDER, quantity="retained")
    with refused("measured.headings"):
        measured(text_of("number-unknown-unit"))
    data = measured(text_of("number-unknown-unit"), headings={"time (Std)": "time (h)"}).measured
    assert data.time[-1] == 1800


@pytest.mark.parametrize(
    ("keys", "edges"),
    [
        ({"sizes": "lower edges"}, [1, 2, 4, 8]),
        ({"sizes": "upper edges"}, [0.5, 1, 2, 4]),
        ({"sizes": "midpoints"}, 2 ** np.arange(-0.5, 3)),
        ({"edges": [0.9, 1.5, 3, 5]}, [0.9, 1.5, 3, 5]),
    ],
)
def test_where_the_sizes_lie_in_their_classes(keys, edges):
    found = classes("size (µm),volume (%) / 1,10 / 2,50 / 4,40", POWDER, **keys)
    assert found[0] == pytest.approx(edges)


def test_no_other_quantity_is_suggested():
    with pytest.raises(triwave.InputError, match="Use one of") as caught:
        classes("1,2 / 2,3", quantity="dN/dlnr")
    assert "Did you mean" not in str(caught.value)


@pytest.mark.parametrize(
    ("heading", "per"),
    [
        ("diameter (nm),dN/dDp (cm-3 µm-1)", 1e-3),
        ("diameter (nm),dN/dd (1/m^4)", 1e-15),
        ("radius (nm),dN/dr (1/cm³/nm)", 1),
    ],
)
def test_a_distribution_per_unit_of_size(heading, per):
    sizes = np.linspace(0, 400, 81)
    rows = " / ".join(f"{d},{d * math.exp(-d / 20) / per}" for d in sizes)
    case = AEROSOL | {"domain": {"diameter_max": 1e3}}
    moments = start(f"{heading} / {rows}", case).moments[0]
    volume = math.pi / 6 * 24 * 20**5 * 1e-9 * (8 if "radius" in heading else 1)
    assert moments[:2] == pytest.approx([400, volume], rel=5e-3)


def test_a_cumulative_curve_by_number():
    result = start(text_of("sieves-by-count"), POWDER, mass=3)
    logs = np.linspace(*np.log(math.pi / 6 * np.array([100, 400]) ** 3), 2001)
    below = np.trapezoid(np.exp(logs) * result.density(np.exp(logs), 0), logs)
    assert [below / result.moments[0, 0], result.moments[0, 1]] == pytest.approx([0.5, 3], rel=1e-3)


@pytest.mark.parametrize("axis", ["M (g/mol)", "log M"])
def test_a_chromatogram(axis):
    """Flory's distribution, whose averages are 500 and 1000 monomers of 104 g/mol."""
    masses = np.geomspace(2, 1e6, 300)
    shown = np.log10(masses) if "log" in axis else masses
    values = (masses / 52_000) ** 2 * np.exp(-masses / 52_000)
    rows = " / ".join(f"{x},{y}" for x, y in zip(shown, values, strict=True))
    case = POWDER | {"model": {"system": "smoluchowski", "kernel": 0}, "domain": {"omega_max": 2e4}}
    m0, m1, m2, _ = start(f"{axis},dW/dlogM / {rows}", case, monomer_mass=104).moments[0]
    assert [m1, m1 / m0, m2 / m1] == pytest.approx([1, 500, 1000], rel=2e-3)


def test_aerodynamic_diameters_settle_alike():
    table = "aerodynamic diameter (µm),dN (1/cm3) / 1-2,1 / 2-50,1"
    edges, _ = classes(table, model={"particle_density": 2650})

    def settling(d, density):
        knudsen = 2 * 66.43 / d
        return density * d * d * (1 + knudsen * (1.257 + 0.4 * np.exp(-1.1 / knudsen)))

    assert settling(edges, 2650) == pytest.approx(settling(np.array([1e3, 2e3, 5e4]), 1e3), 1e-3)


def test_the_mobility_diameter_of_aggregates():
    soot = {"fractal_dimension": 1.8, "primary_diameter": 20}
    rows = "diameter (nm),dN (1/cm3) / 10-199,0 / 199-201,1000"
    edges, _ = classes(f"mobility {rows}", model=soot)
    assert edges[0] == pytest.approx(10)
    assert math.pi / 6 * edges[1:].prod() ** 1.5 * 1e-6 == pytest.approx(0.264, rel=2e-3)
    with refused("initial.diameter"):
        classes(rows, model=soot)
    assert classes(rows, model=soot, diameter="volume")[0][1] == pytest.approx(199)


def scans(*stamps, head="time", more=""):
    rows = " / ".join(f"{each},1,2,3" for each in stamps)
    return f"Units,dN (1/cm3) / {head},{SIZES} / {rows}{more}"


def test_dates_that_can_be_read_in_two_ways():
    two_ways = scans("01/02/2024 10:00", "02/02/2024 10:00")
    with refused("measured.dates to 'dmy' or 'mdy'"):
        measured(two_ways)
    days = [measured(two_ways, dates=x).measured.times[0] / 86400 for x in ("dmy", "mdy")]
    assert days == [1, 31]
    assert measured(scans("01/02/2024 10:00", "01/02/2024 10:01")).measured.times == [60]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (scans("10:00", "10:05"), "mm:ss"),
        (scans("23:59:00", "00:01:00"), "do not rise"),
        (scans("2024-03-31 01:55 CET", "2024-03-31 03:05 CEST"), "not a time"),
        (scans("2024-03-31 01:55+01:00", "2024-03-31 03:05"), "zone"),
        (scans("1,10:00:00", "2,10:00:00", head="date,time"), "not a time"),
        (scans("0", "1"), "measured.time_unit"),
        ("time (s),M0 (µg/m3) / 1,2", "cannot be converted"),
        ("time (s),M0 (thousands) / 1,2", "not understood"),
        ("time (s);M0 / 600;7.5e8 / 1.200;5.5e8", "measured.decimal"),
        (scans("1,10:00:00", "2,11:00:00", head="day,time"), "bears on the times"),
        (scans("1.3.24,10:00:00", "2.3.24,11:00:00", head="Datum,time"), "bears on the times"),
        (scans("01:55:00,+01:00", "03:05:00,+02:00", head="time,UTC"), "bears on the times"),
        ("time (s),M0 / 600,7 / #REF!,5", "line 3, column 1"),
        (
            scans("0", "1", head="time (s)")
            .replace("20 nm", "about 20 nm,30 nm")
            .replace(",1,", ",1,1,"),
            "missing",
        ),
        ("time,M0 / 10:00:00,2 / 10:01:00,1", "when the run began"),
    ],
    ids=range(15),
)
def test_doubtful_times_and_units_of_a_fit(text, words):
    with refused(words):
        measured(text)


def test_samples_headed_by_times_in_several_units():
    text = "size (µm),0 s,30 s,2 min / 1,10,20,30 / 2,50,60,70"
    with refused("measured.time_unit"):
        measured(text, POWDER, quantity="passing")
    assert measured(text, POWDER, quantity="passing", time_unit="min").measured.times.tolist() == [
        0.5,
        2,
    ]


def test_flagged_scans_stay_out_of_a_fit():
    text = scans("0,ok", "1,Low flow", "2,ok", head="time (s),status")
    found = measured(text)
    assert found.measured.times == [2]
    assert "[2]" in found.warnings[0]
    assert measured(text, flagged=True).measured.times.tolist() == [1, 2]
    with refused("measured.flagged"):
        measured(text.replace("2,ok", "2,Leak"))


@pytest.mark.parametrize(
    "head", ["time (s),rate", "t,rate", "f (Hz),rate", "diameter,rate", "Zeit,rate", "k,rate"]
)
def test_a_damping_against_something_else(head):
    forcing = {"damping": {"file": written(f"{head} / 0,0 / 1,3e-4")}}
    with refused("line 1, column 1"):
        read_case(POWDER | {"initial": {"density": 0}, "forcing": forcing})


def test_an_aerosols_damping_and_source_are_converted():
    Path("s.csv").write_text("d (µm),dN/dlogDp (1/m3/min)\n0.01,6e7\n0.1,1.2e8\n", "utf-8")
    forcing = {
        "damping": {"file": written("volume (nm3),rate (1/min) / 0,6 / 1e9,12")},
        "source": {"file": "s.csv", "quantity": "dN/dlogd"},
    }
    found = read_case(AEROSOL | {"initial": {"density": 0}, "forcing": forcing}).forcing
    np.testing.assert_allclose(found.damping.table, [[0, 0.1], [1, 0.2]])
    np.testing.assert_allclose(found.source.table, [[10, 1], [100, 2]])


@pytest.mark.parametrize("text", ["9^9^9^9", "cm3/cm3", "ppm by volume", "1/0", "2 +"])
def test_units_that_are_not_understood(text):
    assert unit_of(text) is None


_LENGTHS = {"nm": 1, "µm": 1e3, "um": 1e3, "mm": 1e6}
_VOLUMES = {"#/cm³": 1, "cm-3": 1, "1/L": 1e-3, "m^-3": 1e-6, "10³/cm³": 1e3, "1e6 m-3": 1}
_WIDTHS = {"dN": 1, "dN/dlogDp": math.log10(1.5), "dN/dln(d)": math.log(1.5)}


@given(
    st.lists(st.floats(1, 1e6), min_size=3, max_size=9),
    *map(st.sampled_from, map(list, (_LENGTHS, _VOLUMES, _WIDTHS))),
    st.sampled_from(["across", "down", "ranges", "edges"]),
    st.sampled_from([",.", ";,", "\t.", "\t,", "|."]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"]),
    st.booleans(),
    st.booleans(),
)
def test_known_distributions_come_back(
    counts, length, volume, form, layout, marks, encoding, radius, falling
):
    edges, (delimiter, decimal) = 17.3 * 1.5 ** np.arange(len(counts) + 1), marks
    order = slice(None, None, -1 if falling else 1)

    def spelt(numbers):
        return [f"{x:.9e}".replace(".", decimal) for x in numbers][order]

    shown = edges / _LENGTHS[length] / (1 + radius)
    low, high, middle = spelt(shown[:-1]), spelt(shown[1:]), spelt(shown[1:] / math.sqrt(1.5))
    values = spelt(np.array(counts) / _VOLUMES[volume] / _WIDTHS[form])
    size, quantity = f"{'radius' if radius else 'diameter'} ({length})", f"{form} ({volume})"
    columns = {
        "across": [[size, *middle], [quantity, *values]],
        "down": [[f"midpoint {size}", *middle], [quantity, *values]],
        "ranges": [[size, *map(" - ".join, zip(low, high, strict=True))], [quantity, *values]],
        "edges": [[f"lower {size}", *low], [f"upper {size}", *high], [quantity, *values]],
    }[layout]
    rows = columns if layout == "across" else zip(*columns, strict=True)
    written("A title / " + " / ".join(map(delimiter.join, rows)), encoding)
    found = classes(Path("t.csv"))
    assert [*found[0], *found[1]] == pytest.approx([*edges, *counts], rel=1e-6)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("scans-minutes", ["5 diameters from 20 to 101.25 nm", "from 0 to 1200 s", "669.1"]),
        ("sieves-ranges", ["mass undersize", "%"]),
        ("number-ms", ["from 600 to 1800 s", "1/cm3"]),
    ],
)
def test_inspect(name, words):
    shown = invoke("inspect", str(TABLES / f"{name}.csv")).stdout
    assert [each for each in words if each not in shown] == []


def test_inspect_takes_keys():
    shown = invoke("inspect", written("a,b / 1,2 / 3,4"), "--set", "quantity=energy").stdout
    assert "energy, from 2 to 4" in shown


def test_a_case_without_a_table_loads_none_of_the_readers_libraries():
    Path("c.toml").write_text(
        '# µm\nmodel.system = "aerosol"\ndomain.diameter_max = 1e3\n'
        "initial.density = 1\ntime.end = 1\n",
        "utf-8",
    )
    script = (
        "import sys; from triwave.api import solving; solving.read_case('c.toml');"
        "sys.exit(len({'chardet', 'dateutil', 'pandas', 'pint'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0


def test_a_run_goes_on_with_a_key_that_leaves_its_table_as_it_was():
    case = case_with("diameter (nm),dN (1/cm3) / 20,1 / 40,3 / 80,2")
    triwave.run(case, "out.nc")
    later = {"time.end": 2, "initial.sizes": "midpoints"}
    assert triwave.run(case, "out.nc", overrides=later, resume=True).times[-1] == 2
    with refused("cannot be continued"):
        triwave.run(case, "out.nc", overrides=later | {"initial.sizes": "lower edges"}, resume=True)
