"""Live sources of EEG behind one interface, and simulated people."""
