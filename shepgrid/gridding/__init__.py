"""The run: joins readers, projection, core and writers, tile by tile."""
