"""What is solved: kernels, physical systems and data. No discretisation."""
