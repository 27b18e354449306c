"""`folds` says what a validation holds out, and `scores` sums up how well it was estimated."""
