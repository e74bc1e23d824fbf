"""Users' own decisions, costs and limits, and the item that they extend."""
