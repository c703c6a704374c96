"""Everything a user can set, as frozen and validated values."""
