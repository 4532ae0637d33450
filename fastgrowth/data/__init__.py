"""The example files: three small published tables, and four simulated experiments. Suites lie here too."""

from pathlib import Path

from ..errors import one_of

_FILES = {
    "plate": "simulated_plate.csv",
    "map": "simulated_map.csv",
    "stand": "simulated_stand.csv",
    "trial": "simulated_trial.csv",
    "screen": "simulated_screen.csv",
    "screen_map": "simulated_screen_map.csv",
    "yeast": "carlson_1913_yeast.csv",
    "us_census": "us_census_1790_2010.csv",
    "platycladus": "platycladus.csv",
}
CREDITS = {
    "plate": "Simulated: two strains at eleven doses of a drug, with four wells each, and a column of blanks.",
    "stand": "Simulated: the heights of 45 trees on three sites, every ten years.",
    "trial": "Simulated: the heights of 96 trees in twelve plots, of which six are fertilised, every five years.",
    "screen": "Simulated: 172 mutants on two plates, in triplicate, with wild-type controls and an edge effect.",
    "yeast": "Yeast in culture. Carlson 1913, Biochem. Z. 57:313, as given by Pearl 1927, Q. Rev. Biol. 2:532.",
    "us_census": "Population of the United States, 1790 to 2010. US Census Bureau.",
    "platycladus": "Growth of Platycladus trees. Li Xinyun, Zhao Shanlun, You Zuoliang & Yu Jin 1997, table 2.",
}
_PREFIX = "example:"


def short_name(name: str) -> str:
    """An example also goes by its file's name."""
    return next((short for short, file in _FILES.items() if file == f"{name}.csv"), name)


def path_of(name: str) -> Path:
    return Path(__file__).with_name(_FILES[one_of("example", name, _FILES)])


def located(source: object) -> object:
    """The file that a text such as `example:plate` stands for. Any other source stays as it is."""
    if isinstance(source, str | Path) and str(source).startswith(_PREFIX) and not Path(source).exists():
        return path_of(str(source).removeprefix(_PREFIX).removesuffix(".csv"))
    return source
