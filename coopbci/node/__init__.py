"""The player node: headsets and keys on one line to the server."""
