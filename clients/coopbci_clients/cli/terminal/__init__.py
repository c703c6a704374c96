"""A match and its keys in a terminal, for when there is no screen."""
