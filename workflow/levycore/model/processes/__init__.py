"""Processes of several components: their Lévy measures, their moments and their simulation."""
