"""Tools that know nothing of the equation: compilation, quadrature, threads."""
