"""The `coopbci` command: one module for each of its commands."""
