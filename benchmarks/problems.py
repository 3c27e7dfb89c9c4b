"""Seeded random problems of many kinds."""

import numpy as np


def _mode(number, size, width):
    return f"{number:.4g}/w*exp(-log(w/{size:.4g})^2/{2 * width**2:.3g})"


def _particles(kernel, density, high, end, low=0.0, **sections):
    return {
        "model": {"system": "smoluchowski", "kernel": kernel},
        "domain": {"omega_min": low, "omega_max": high},
        "initial": {"density": density},
        "time": {"end": end, "save": 4},
    } | sections


def _waves(theta, density, high, end, low=0.0, **sections):
    model = {"system": "product", "theta": round(theta, 2)}
    return _particles(0, density, high, end, low, model=model, **sections)


def _pick(draw, *choices):
    return choices[int(np.log10(draw(1, 10 ** len(choices))))]


def _kernel(draw):
    brownian = "(a^(1/3) + b^(1/3))*(a^(-1/3) + b^(-1/3))/4"
    return _pick(draw, "1", "(a + b)/2", brownian, "(a^(1/3) + b^(1/3))^3/8")


def _threshold(draw):
    test = _pick(draw, "max(a, b)", "min(a, b)", "a + b")
    kernel = f"where({test} < {draw(0.5, 5):.3g}, {draw(0.1, 10):.3g}, 1)"
    return _particles(kernel, "w^2*exp(-2*w)", 40, 1, 1e-2)


def _ratio(draw):
    kernel = f"where(max(a, b) > {draw(1.3, 6):.3g}*min(a, b), {draw(0.2, 8):.3g}, 1)"
    return _particles(kernel, "w^2*exp(-2*w)", 40, 1, 1e-2)


def _modes(draw):
    number, size = draw(1e2, 1e5), draw(1e-8, 1e-3)
    density = f"{_mode(number, size, draw(0.6, 1.2))} + {_mode(1, 1, draw(0.6, 1.2))}"
    return _particles("1", density, 1e4, 1 / number, size / 1e3)


def _seed(draw):
    density = f"exp(-w) + {_mode(draw(1e-13, 1e-9), draw(1e2, 1e4), 0.4)}"
    return _particles("a + b", density, 1e6, draw(0.2, 1), 1e-2)


def _band(draw):
    rate, noise = draw(1, 3), draw(1e-12, 1e-6)
    damping = f"-{rate:.3g}*exp(-0.1*(w - {draw(2, 4):.3g})^2) + (w/12)^4"
    end = float(-0.8 * np.log(noise) / rate)
    return _waves(0.5, f"{noise:.3g}*exp(-w/3)", 20, end, 0.1, forcing={"damping": damping})


def _rival(draw):
    """A faint band that grows beside a strong one that fades."""
    centre, rate, noise = draw(8, 20), draw(2, 3), draw(1e-16, 1e-11)
    band = f"exp(-(w - {centre:.3g})^2/{2 * (centre * draw(0.08, 0.16)) ** 2:.3g})"
    damping = f"-{rate:.3g}*{band} + 1 + (w/{3.5 * centre:.3g})^6"
    density = f"{draw(0.005, 0.05):.3g}*exp(-6*(w - 1)^2) + {noise:.3g}*exp(-w/10)"
    end = float(np.log(1e-5 / noise) / (rate - 1))
    return _waves(draw(0.4, 0.9), density, 8 * centre, end, forcing={"damping": damping})


def _pulse(draw):
    theta, centre = draw(0.3, 1), draw(1, 4)
    density = f"exp(-{draw(2, 20):.3g}*(w - {centre:.3g})^2)"
    return _waves(theta, density, 20, draw(0.1, 2) / centre ** (2 * theta))


def _reactor(draw):
    source = _mode(1, 1, draw(0.3, 0.8)) + _pick(draw, "", "*(1 + sin(2*t))", "*(t < 2)")
    forcing = {"source": source, "damping": f"{draw(0.1, 1):.3g}*(1 + (w/30)^(2/3))"}
    return _particles(_kernel(draw), "0", 1e4, draw(3, 10), forcing=forcing)


def _mill(draw):
    power = round(draw(0.6, 2.5), 2)
    fragments = f"{power + 1}/a*(w/a)^{power - 1:.2f}"
    breakage = {"rate": f"w^{draw(0.4, 1.5):.2f}", "fragments": fragments}
    kernel = _pick(draw, "0", "0.3")
    return _particles(kernel, _mode(1, 1, draw(0.2, 0.8)), 300, draw(1, 20), breakage=breakage)


def _growth(draw):
    growth = _pick(draw, "w^(1/3)", "w^(2/3)", "w/2", "1/(1 + t)", "-0.3*w^(1/3)")
    density, kernel = _mode(1, 1, draw(0.3, 0.7)), _pick(draw, "0", _kernel(draw))
    return _particles(kernel, density, 1e4, draw(0.5, 2), forcing={"growth": growth})


def _front(draw):
    top, growth = draw(1.2, 3), _pick(draw, "1", "w^(1/3)", "w/2", "-0.4", "cos(t)")
    density = _pick(draw, f"(w > 1)*(w < {top:.3g})", "exp(-w)", "exp(-300*log(w)^2)")
    forcing = {"growth": growth, "damping": f"{draw(0.01, 0.3):.2g}*w"}
    return _particles("0", density, 100, draw(1, 4), forcing=forcing)


def _monomers(draw):
    domain = {"omega_max": 10**5, "discrete": True}
    initial = {"counts": [1.0, round(draw(0.01, 1), 2)]}
    return _particles(_kernel(draw), "", 0, draw(0.5, 3), domain=domain, initial=initial)


def _quartets(draw):
    system, height = _pick(draw, "nls-3d", "bose-gas"), draw(0.05, 0.2)
    density = f"{height:.3g}*exp(-{draw(0.5, 3):.3g}*(w - {draw(1.5, 3):.3g})^2)"
    end = draw(0.3, 1) * (0.005 / height**2 if system == "nls-3d" else 0.002 / height)
    initial = {"density": density, "quantity": "n(k)"}
    return _particles(0, "", 10, end, model={"system": system}, initial=initial)


def _crystals(density, high, end, growth, damping=None, **sections):
    """Without collisions, and with ω = d³."""
    model = {"system": "smoluchowski", "kernel": "0", "shape": 1}
    forcing = {"diameter_growth": growth} | ({"damping": damping} if damping else {})
    return _particles(0, density, high**3, end, model=model, forcing=forcing, **sections)


def _batch(draw):
    """Seeded or not. It cools steadily, or warms in between so that the growth stops."""
    saturation = _pick(draw, "1 - t/8", "1 - t/8 + sin(pi*t/2)^2/5")
    seeds = _pick(draw, "0", _mode(draw(0.003, 0.03), 1, draw(0.3, 0.8)))
    growth = f"{draw(1, 4):.3g}*S^{draw(1, 2):.2f}" + _pick(draw, "", "*(1 + d/4)", "/(1 + d/4)")
    return _crystals(
        seeds,
        30,
        4,
        growth,
        definitions={"S": f"max(c - ({saturation}), 0)"},
        nucleation={"rate": f"{draw(0.3, 10):.3g}*S^{draw(2, 4):.2f}*(1 + 10*M1)"},
        variables={"c": {"initial": _pick(draw, 0.95, 1, 1.1), "rate": "-uptake"}},
    )


def _tank(draw):
    return _crystals(
        "0",
        60,
        draw(2, 6),
        f"S^{draw(1, 1.5):.2f}",
        _pick(draw, "1", "1 + 2*(d < 0.5)", "1 + d/3"),
        definitions={"S": "max(c - 1, 0)"},
        nucleation={"rate": f"{draw(0.02, 1):.3g}*S^{draw(2, 5):.2f}"},
        variables={"c": {"initial": _pick(draw, 0.5, 1, 2), "rate": "3 - c - uptake"}},
    )


def _ripening(draw):
    """Limited by the interface or by diffusion, at a fixed mass or beside a solute."""
    laws = "integral(d)/integral(d^2) - 1/d", "(M0/integral(d) - 1/d)/d", "c - 1/d"
    growth, solute = _pick(draw, *laws), {"c": {"initial": draw(0.7, 2), "rate": "-uptake"}}
    sections = {"variables": solute} if growth == laws[-1] else {}
    return _crystals(_mode(1, 1, draw(0.3, 0.8)), 30, draw(0.5, 5), growth, **sections)


KINDS = {
    each.__name__[1:]: each
    for each in (
        *(_threshold, _ratio, _modes, _seed, _band, _rival, _pulse),
        *(_reactor, _mill, _growth, _front, _monomers, _quartets),
        *(_batch, _tank, _ripening),
    )
}


def problem(seed, kind=None):
    """Its kind, and its case."""
    random, kind = np.random.default_rng(seed), kind or list(KINDS)[seed % len(KINDS)]
    return kind, KINDS[kind](lambda low, high: low * (high / low) ** random.random())
