"""From samples to decisions. Pure: no socket, thread, clock or file."""
