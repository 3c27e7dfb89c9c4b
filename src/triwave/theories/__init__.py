"""Spectra and closed forms that follow from the model alone."""
