"""Muse EEG over OSC, from any app: `osc://` and `osc+tcp://`."""
