"""The processes whose sum is the equation, one in each file."""
