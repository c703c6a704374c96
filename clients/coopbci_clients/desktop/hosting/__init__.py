"""The screens that take a host from an empty room to calibrated players."""
