"""The parts of the download."""
