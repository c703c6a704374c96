"""The read-only browser display and its gateway."""
