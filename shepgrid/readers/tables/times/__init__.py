"""Times in tables: dates that are split over columns, cells as moments, and stamps that are a little off."""
