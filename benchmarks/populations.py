"""Time and memory against the number of populations."""

import sys
from functools import partial
from itertools import pairwise

import triwave
from benchmarks.common import duration, in_a_process, report, timed, times
from scripts.pages import table
from tests.support import case_of

KINDS = ("growth and nucleation in each", "a pulse, without growth")


def series(count, grows):
    names = [f"tank{i}" for i in range(count)]
    transfers = {f"from_{name}": {"from": name, "rate": 1} for name in names}
    for name, following in pairwise(names):
        transfers[f"from_{name}"]["to"] = following
    own = {"forcing": {"diameter_growth": 1}, "nucleation": {"rate": 1}} if grows else {}
    first = own or {"initial": {"density": "exp(-w)"}}
    return {
        "model": {"system": "smoluchowski", "kernel": 0, "shape": 1},
        "domain": {"diameter_max": 20 if grows else 4},
        "initial": {"density": 0},
        "populations": dict.fromkeys(names, own) | {names[0]: first},
        "transfers": transfers,
        "time": {"end": 10},
    }


def measure(_):
    rows, idle = [], in_a_process("populations")["megabytes"]
    for grows, kind in zip((1, 0), KINDS, strict=True):
        _, one, many = (in_a_process("populations", x, grows) for x in (1, 1, 20))  # it may compile
        memory = (f"{max(each['megabytes'] - idle, 0):.0f} MB" for each in (one, many))
        ratio = times(many["seconds"] / one["seconds"])
        rows.append([kind, duration(one["seconds"]), ratio, *memory])
    tank, train = (timed(partial(triwave.run, case_of(x)), least=2)[0] for x in ("tank", "train"))
    head = ["tanks", "one", "twenty take", "memory of one", "of twenty"]
    return f"{table(head, rows)}\n\n`train` takes {times(train / tank)} the time of `tank`."


if __name__ == "__main__":
    run = partial(triwave.run, progress=False)
    if sys.argv[1:]:
        report(seconds=timed(partial(run, series(*map(int, sys.argv[1:]))), least=2)[0])
    else:
        report()
