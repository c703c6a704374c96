"""The window of `coopbci spell`."""
