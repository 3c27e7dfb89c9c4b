"""The finite-volume schemes of Das and Tran."""
