"""Pages and pictures: one description of a report, written as HTML or as Markdown."""
