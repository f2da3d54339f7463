"""Margins: the jumps of one component, and the laws of their sizes."""
