"""What `coopbci play` does between its options and its screens."""
