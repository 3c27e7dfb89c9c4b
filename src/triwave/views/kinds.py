"""The kinds of figure and of file. Loads no numerical library."""

KINDS = (
    "overview", "spectra", "moments", "decay", "flux", "compensated", "budget", "n_k", "energy_k",
    "entropy", "collapse", "mass", "action_flux", "distribution", "evolution", "cumulative",
    "diameters", "variables", "solubility", "growth", "populations", "sieves", "hold-up",
    "numbers", "flows", "semilog", "variance",
)  # fmt: skip
AXES = ("omega", "k", "d")
QUANTITIES = ("density", "energy", "per-log", "mass", "n(k)", "E(k)", "dN/dlogd", "dN/dd")
STILL = (".png", ".pdf", ".svg", ".jpg", ".jpeg", ".eps", ".webp")
FIGURES = (*STILL, ".gif")
PAGES = (".html", ".htm")
