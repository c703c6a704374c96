"""ZeroMQ sockets, keys, invitations and limits."""
