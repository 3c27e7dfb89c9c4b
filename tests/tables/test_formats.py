"""Made-up exports in each maker's layout."""

import math

import numpy as np
import pytest
from table_support import POWDER, classes, measured, refused

EDGES = 10 ** np.arange(1, 2.01, 0.25)
MIDDLES = ",".join(f"{x:.3g}" for x in np.sqrt(EDGES[1:] * EDGES[:-1]))


def smps(weight="Number", unit="#/cm³", values=(4, 8, 12, 16), total=10, units="dw/dlogDp"):
    return (
        f"Channels/Decade,4 / Units,{units} / Weight,{weight} / "
        f"Sample #,Date,Start Time,Diameter Midpoint,{MIDDLES},Density (g/cc),"
        f"Total Conc. ({unit}) / "
        f"7,1/2/24,10:00:00,,{','.join(map(str, values))},2,{total}"
    )


@pytest.mark.parametrize("transposed", [False, True])
def test_an_smps(transposed):
    lines = smps().split(" / ")
    if transposed:
        lines[3:] = map(",".join, zip(*(x.split(",") for x in lines[3:]), strict=True))
    edges, counts = classes(" / ".join(lines), sample=7)
    assert [*edges, *counts] == pytest.approx([*EDGES, 1, 2, 3, 4])


@pytest.mark.parametrize(
    ("weight", "unit", "factor", "order"),
    [
        ("Diameter", "mm/cm³", 1e-6, 1),
        ("Surface", "nm²/cm³", math.pi, 2),
        ("Volume", "nm³/cm³", math.pi / 6, 3),
        ("Mass", "µg/m³", math.pi / 6 * 2e-9, 3),
    ],
)
def test_other_weights_give_the_same_number(weight, unit, factor, order):
    amounts = factor * np.sqrt(EDGES[1:] * EDGES[:-1]) ** order * [1, 2, 3, 4]
    assert classes(smps(weight, unit, 4 * amounts, amounts.sum()))[1] == pytest.approx([1, 2, 3, 4])


def test_an_export_is_checked():
    with refused("add up to 10, not to 12"):
        classes(smps(total=12))
    with refused("Units and Weight"):
        classes(smps(units="Raw counts"))
    with refused("cut short"):
        classes(smps().removesuffix(",2,10"))
    with refused("Remove initial.quantity"):
        classes(smps(), quantity="dN")


def test_an_aps():
    text = (
        "Stokes Correction,off / "
        "Sample #,Date,Start Time,Aerodynamic Diameter,<0.523,0.542,0.583,Total Conc. / "
        "1,11/17/25,10:54:00,dN/dlogDp,40,32,64,13(#/cm3)"
    )
    edges, counts = classes(text)
    assert edges == pytest.approx(1e3 * 10 ** (np.array([-17, -9, -8, -7]) / 32))
    assert counts == pytest.approx([10, 1, 2])
    assert (classes(text, model={"particle_density": 2650})[0] < edges / math.sqrt(2.65)).all()


@pytest.mark.parametrize(("applied", "top"), [("No", 1000), ("Yes", 1200)])
def test_an_ops(applied, top):
    edges, counts = classes(
        f"Instrument Model,3330 / Units,Concentration (dW) / Weight,Number / "
        f"Refractive Index Applied,{applied} / ,,LB,0.3,0.4 / ,,UB,0.4,1 / "
        ",,LB with RI,0.3,0.4 / ,,UB with RI,0.4,1.2 / "
        "Sample #,Total Conc. (#/cm³),Midpoint Diameter,0.35,0.7 / 1,5,,3,2"
    )
    assert [*edges, *counts] == pytest.approx([300, 400, top, 3, 2])


def test_a_nanoscan():
    edges, counts = classes(
        "TSI NanoScan SMPS Model 3910 / Mode,Scan / dN (#/cm3) / "
        "File Index,Sample #,Date Time,11.5,15.4,20.5,Total Conc,Status / "
        "1,1,2023/9/11 13:42:59,1,2,3,6,No errors"
    )
    assert [*edges, *counts] == pytest.approx([*10 ** (np.arange(8, 12) / 8), 1, 2, 3])


def test_a_grimm():
    text = (
        "File name: a.txt,Factor C = ---,Mode: Count (particle/litre),Calculation: Differential / "
        "Date/time,0.25-0.28 µm,0.28-0.30 µm,0.30-0.6 µm,>0.6 µm / "
        "8/13/2019 11:59:00 PM,1500,600,300,10 / 8/14/2019,1400,500,200,0"
    )
    edges, counts = classes(text, sample=1)
    assert [*edges, *counts] == pytest.approx([250, 280, 300, 600, 1200, 1.5, 0.6, 0.3, 0.01])
    assert measured(text).measured.times == [60]
    with refused("differential counts"):
        classes(text.replace("Differential", "Cumulative"), sample=1)


@pytest.mark.parametrize(
    "text",
    [
        "Size (µm),% Volume In / 10,20 / 20,60 / 40,20 / 80,",
        "Size (µm),Volume In % / 10,20 / 20,60 / 40,20",
        "Record Number,Sample Name,Dx (50),10,20,40,80 / 1,sand,28.3,20,60,20,",
        "Sample Name,d (0.5),Result Between User Sizes (Sizes in um) / ,,10,20,40,80 / "
        "a,28.3,20,60,20",
    ],
    ids=range(4),
)
def test_a_mastersizer_lists_lower_edges(text):
    edges, shares = classes(text, POWDER)
    assert [*edges, *shares] == pytest.approx([10, 20, 40, 80, 0.2, 0.6, 0.2])
    if "28.3" in text:
        with refused("median of 28.28 µm, not 20"):
            classes(text.replace("28.3", "20"), POWDER)


def test_a_camsizer():
    text = (
        "a.rdf;b.afg;xc_min / Size class;[mm];p3 [%];Q3 [%];1-Q3 [%];SPHT3 / "
        "0,000;0,2;10;10;90;0,9 / "
        "0,2;0,4;60;70;30;0,9 / 0,4;0,8;25;95;5;0,9 / 0,8;1000000;5;100;0;0,9 / "
        "Shape class;;Q3 / 0;0,1;3"
    ).replace(";", "\t")
    edges, shares = classes(text, POWDER)
    assert [*edges, *shares] == pytest.approx([100, 200, 400, 800, 1600, 0.1, 0.6, 0.25, 0.05])
    with refused("Q3 differs"):
        classes(text.replace("\t70\t", "\t50\t"), POWDER)
