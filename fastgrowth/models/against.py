"""What a law's size is drawn against. The code calls it time throughout, and tells the user by its own word."""

import enum
import re

# The word alone, and not in quotes or in the name of a file, a column or an option such as time_unit.
_TIME = re.compile(r"(?<![\w'/.-])(?<!\d )[Tt]ime(?=s?(?![\w/-]|\.\w))|(?<=--)time(?![\w-])")


class Against(enum.StrEnum):
    TIME = "time"
    DIAMETER = "diameter"

    def worded(self, text: str) -> str:
        """A text that was written of times, with this word in their place."""
        return _TIME.sub(lambda found: self.capitalize() if found[0].istitle() else self.value, text)
