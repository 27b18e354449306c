"""Writers store tiles as they come. They know nothing of methods."""
