"""The logic of the yes/no communicator, mental-task driving and the speller."""
