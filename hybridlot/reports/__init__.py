"""A planner's pages and plots. Importing one loads Matplotlib."""
