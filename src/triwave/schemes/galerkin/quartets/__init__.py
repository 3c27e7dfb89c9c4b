"""The 4-wave collision term."""
