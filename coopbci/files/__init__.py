"""Other programs' files: recordings, settings and tables."""
