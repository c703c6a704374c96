"""Reports: figures about sessions, and the page, JSON and CSV that show them."""
