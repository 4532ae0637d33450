"""What the files of a family of instruments mean, where their structure cannot show it.

Each module here that defines `DIALECT` is one family, and is found without being listed anywhere. `dialect.py` has the
types, `sections.py` what several families share, and `recognising.py` picks the dialect of a file.
"""
