"""What the operating system provides: processes, disks, addresses, the log and plug-ins."""
