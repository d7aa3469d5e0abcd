"""The open PDKs: their corners, and the devices that each corner defines."""
