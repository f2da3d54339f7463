"""Step 2: from a file to chunks of raw cells."""
