"""The focus/relax decoder: its calibration, its profile, and the methods behind it."""
