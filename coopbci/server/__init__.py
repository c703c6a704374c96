"""The game server: rooms, seats, sessions and what is published."""
