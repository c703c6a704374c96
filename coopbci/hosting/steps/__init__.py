"""A module for each step of a session, or for a few that belong together."""
