"""Finding the best policy. Internal: use the names that `hybridlot` exports."""
