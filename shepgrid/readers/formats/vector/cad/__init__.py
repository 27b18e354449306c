"""DXF drawings.

`entities` lists what a drawing holds, and `reader` has GDAL work out the shapes of those that are data. GDAL alone
would not say what kind of entity a shape came from, nor what it left out, and would expand blocks without limit.
"""
