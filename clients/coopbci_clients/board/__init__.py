"""What every display says and sounds, be it a window, a terminal or a page. All of it is pure."""
