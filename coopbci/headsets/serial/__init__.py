"""Headsets on a serial port: `thinkgear://` and `openeeg://`."""
