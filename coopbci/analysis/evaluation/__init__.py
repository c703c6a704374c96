"""Score the task, P300 and SSVEP decoders on annotated recordings."""
