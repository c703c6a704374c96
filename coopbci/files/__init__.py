"""Readers of users' files, and the session store."""
