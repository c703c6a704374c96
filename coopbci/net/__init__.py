"""The game server, the player node and the ZeroMQ links between them."""
