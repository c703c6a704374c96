"""The public recordings behind the measured figures: where they are, and fetching them."""
