"""Drawing on matplotlib's axes, from plain arrays. It imports nothing else of levycore."""
