"""Muse headbands over Bluetooth Low Energy, with no phone."""
