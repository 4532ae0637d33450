import pytest

from fastgrowth import InputError
from fastgrowth.cli.parameter_sets import read_sets


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"r,K,x0\n0.5,2,0.01\n0.4,1", "last row has 2 of 3 cells"),
        (b'id,note,r\na,"so, so",0.5\nb,"so, s', "last row has 2 of 3 cells"),
        (b'[{"r":0.5,"K":2,"x0":0.01}]', "is JSON"),
        (b'{\n "r": [0.5]\n}', "is JSON"),
        (b"PAR1\x15\x04", "is a Parquet file"),
        (b"r\tK\tx0\n0.5\t2\t0.01\n", "has tabs"),
        (b"r;K;x0\n0,5;2;0,01\n", "has semicolons"),
    ],
)
def test_a_refusal_names_its_cause(tmp_path, content, cause):
    (tmp_path / "sets").write_bytes(content)
    with pytest.raises(InputError, match=cause):
        read_sets(tmp_path / "sets")


def test_empty_cells_and_no_last_newline_are_no_cut(tmp_path):
    (tmp_path / "sets").write_bytes(b"[drug],r,note\r\n1,0.5,x\r\n2,0.4,")
    assert read_sets(tmp_path / "sets")["r"].to_list() == ["0.5", "0.4"]
