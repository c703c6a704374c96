"""Windows and sound, through pyglet."""
