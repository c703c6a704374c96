"""Simulated people and played-back recordings: `sim://` and `file://`."""
