"""The kinds of figure and of file. Loads no numerical library."""

KINDS = (
    "overview", "spectra", "moments", "decay", "flux", "compensated", "budget", "n_k", "energy_k",
    "entropy", "collapse", "mass", "action_flux", "distribution", "evolution", "cumulative",
    "diameters", "variables", "solubility",
)  # fmt: skip
STILL = (".png", ".pdf", ".svg", ".jpg", ".jpeg", ".eps", ".webp")
FIGURES = (*STILL, ".gif")
PAGES = (".html", ".htm")
