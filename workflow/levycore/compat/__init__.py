"""All that only old files need. Nothing outside this folder asks how old a thing is."""
