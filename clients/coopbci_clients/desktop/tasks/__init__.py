"""The windows of `coopbci ask` and `coopbci drive`."""
