"""Reports, evaluation and simulation."""
