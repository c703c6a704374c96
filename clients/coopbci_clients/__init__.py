"""What people touch: the command line, the windows and the web page."""
