"""An exhibit that runs itself: who is there, what is done for them, and what they see."""
