"""Pipelines that `comparison.py` sets beside coopbci. Each is run as a script."""
