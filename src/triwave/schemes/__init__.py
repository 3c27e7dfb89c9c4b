"""Frequency discretised: operators and their Jacobians. No time loop."""
