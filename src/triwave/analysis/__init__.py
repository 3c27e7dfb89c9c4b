"""Theory, closed forms, convergence, steady states and blow-up."""
