"""Files that are written whole or not at all, safe CSV, pages and charts."""
