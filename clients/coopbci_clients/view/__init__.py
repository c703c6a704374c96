"""The view model: what every display says and sounds. All of it is pure."""
