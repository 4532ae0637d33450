"""What the readings of a series say before any model is fitted to them. All of it runs in the lanes.

Every series gets a *glance* (glance.py): its extent, its variation, and whether it is unusable or plainly grows. That
is cheap, and settles most. The *full survey* (full.py) adds the running median, noise, last digit, rise, peak and
spikes, and judges the growth of the rest. growth.py has every rule on whether a series grew.
"""
