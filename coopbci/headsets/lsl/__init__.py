"""The Lab Streaming Layer: `lsl://`."""
