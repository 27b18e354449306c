"""Times in tables: dates that are split over columns, cells as moments, zones, stamps that are off, and steps."""
