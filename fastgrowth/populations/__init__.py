"""Series fitted together, with parameters that they share or that vary at random about a population's.

Both kinds are one mechanism. An outer search moves what the series have in common. At each of its steps every series
settles its own part in the lanes, and hands back a few numbers for the search to add up. membership.py has the
members of both, and results.py their results. shared/ is for shared parameters, and mixed/ for random ones.
"""
