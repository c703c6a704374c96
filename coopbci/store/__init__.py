"""Our own stored formats: sessions, player recordings and profiles."""
