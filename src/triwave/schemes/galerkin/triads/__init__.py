"""The 3-wave collision term."""
