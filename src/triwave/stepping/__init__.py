"""Time integrators. They see a right-hand side, never a kernel."""
