"""Which flickering box a person looks at, from the rhythm that it drives."""
