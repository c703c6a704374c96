"""The match on a projector."""
