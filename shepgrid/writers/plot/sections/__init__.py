"""Sections, a `panel` under another. `sheet` lays them out, and `curve`, `strata` or `slices` fills each."""
