"""From a file as it was saved to a Dataset, by a line of stages with a plain type between each two.

    files     bytes            -> Grid      a rectangle of text for each sheet
    dialects  Grid             -> Hints     what a family of instruments means, where structure cannot show it
    tables    Grid             -> Block     a run of times, with its numbers and headings
    roles     Block            -> Roles     which columns are readings, and which tell series apart
    assembly  Block and Roles  -> Readings  one to a row, and then a Dataset
    audit     Dataset                       a refusal, if the result is not credible
    maps      Dataset          -> Dataset   labels of wells and of whole plates, blanks and pools

`cells` has what all of them know of a single cell. `read.py` checks the call, and `line.py` runs the stages.
`alike.py` spares them for a plain plate that was saved like the one before.
"""
