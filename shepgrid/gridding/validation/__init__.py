"""`folds` says what to hold out, and `schemes` makes the fits' list from that.

`answers` makes one fit, and `scores` sums up how well they all did.
"""
