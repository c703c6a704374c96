"""Sessions as a data set in the Brain Imaging Data Structure."""
