"""The Galerkin scheme on cells that follow the growth, at all the nodes of a step at once."""
