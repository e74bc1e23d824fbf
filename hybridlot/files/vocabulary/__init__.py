"""What the headers, units and numbers that people type mean."""
