"""Each command's results as text and tables for a terminal."""
