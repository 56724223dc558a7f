import contextlib

import pytest
from fields.flat import flat_study

import geodask as gd
from geodask.cli.checking import check


@pytest.mark.slow
@pytest.mark.parametrize("east", [0, 70_000])
def test_the_inputs_are_told_and_drawn_even_if_one_lies_elsewhere(tmp_path, capsys, east):
    (tmp_path / "lease.txt").write_text("".join(f"{x + east} {y}\n" for x, y in [(0, 0), (900, 0), (900, 700)]))
    with pytest.raises(gd.InputError) if east else contextlib.nullcontext():
        check(flat_study(tmp_path, grid={"mask": "lease.txt"}), map_file=tmp_path / "inputs.html")
    printed, page = capsys.readouterr().out, (tmp_path / "inputs.html").read_text("utf-8")
    assert "m, as grid.unit" in printed and f"x {east} to {east + 900}" in printed
    assert all(name in page for name in ("top.gri", "lease.txt", "wells' logs" if east else "A-1"))
