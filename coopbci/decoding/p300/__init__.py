"""Which flashing key a person attends to, from the response that its flashes evoke."""
