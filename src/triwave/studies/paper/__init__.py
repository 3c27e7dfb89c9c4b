"""The experiments of Das and Tran (arXiv 2412.05402, section 4)."""
