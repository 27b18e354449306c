"""One module or package a method, and nothing else. Each is a `Surface`, and is named in `core.registry`."""
