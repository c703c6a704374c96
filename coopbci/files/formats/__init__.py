"""One reader for each kind of recording, and what they share."""
