"""Lets `python -m coopbci_clients` stand in for the `coopbci` command."""

from coopbci_clients.cli.main import main

if __name__ == "__main__":
    main()
