"""Runs: a scheme joined to a stepper, from the first step to the result."""
