"""The speller: language, keyboard, stimuli and the session that joins them. No window."""
