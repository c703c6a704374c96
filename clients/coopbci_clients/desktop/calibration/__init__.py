"""The calibration client: what it tells a wearer, and how that looks in a window."""
