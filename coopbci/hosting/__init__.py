"""A session's flow as a pure state machine. It owns no clock, socket, file or window."""
