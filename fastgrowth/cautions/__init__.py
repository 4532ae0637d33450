"""Cautions: what a status cannot say about an answer that looks right, each with the option that cures it.

diagnostics.py measures each series, rules.py has the list of rules over those measures, and found.py applies them on
first use. These judge each series alone. review.py then looks across a batch, to say which series to look at.
"""
