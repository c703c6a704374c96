"""The `coopbci` command, and what its commands share."""
