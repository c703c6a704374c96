"""One person's way from a source through calibration to decisions, for every program."""
