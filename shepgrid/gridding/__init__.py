"""What the commands share.

`inputs` reads the points and lays `overlays` on them: bounds, terrain, masks and covariates. `admission` checks them
against the options. `grid_choice` says where the cells are, `vertical` at what heights, and `targets` holds what is
known there. `fitting` makes a `model` of the variables of one step, which has values within its `vicinity`.
`running` does that work, and `report` tells of it, with `notices` of what looks wrong.
`coverage` tells where a grid cuts its mask, or a level lies beyond the readings near it.
`meshes` makes a grid of a model's cells. `validation` and `areas` serve `validate` and `average`.
`barriers` prepares the `lines` that a fit may jump across or must pass through.
`binning` reduces the points to a mean for each square, and `crowding` tells when that would pay.
"""
