"""Whatever a kill leaves, the next command takes up."""

import shutil

import pytest
from assessing import assessor
from killing import moments_in, put_back
from support import assert_same_results, small_study

import geodask as gd

pytestmark = pytest.mark.slow


def tiny(folder, porosity=0.2, **keys):
    keys |= {"realizations": 4, "keep": 2, "variables": {"porosity": None}, "reserves": {"porosity": porosity}}
    return small_study(folder, **keys)


def has_a_group_without_metadata(state):
    return any(len(x.parts) == 2 and content is None and x / "zarr.json" not in state for x, content in state.items())


def test_a_run_that_is_killed_as_it_begins_a_group_is_replaced_by_another_study(tmp_path):
    (out := tmp_path / "out").mkdir()
    with moments_in(out, depth=2) as states:
        gd.run(tiny(tmp_path), out / "run.zarr")
    expected = gd.run(other := tiny(tmp_path, 0.3), tmp_path / "other.zarr")
    begun = list(filter(has_a_group_without_metadata, states))
    assert len(begun) > 10
    for state in [*states[:4], *begun[::3]]:
        put_back(out, state)
        assert_same_results(gd.run(other, out / "run.zarr", overwrite=True), expected)
        assert [path.name for path in out.iterdir()] == ["run.zarr"]


@pytest.mark.parametrize(
    ("name", "is_ours"),
    [
        ("sketches/zarr.json.0a1b2c3d4e5f.partial", True),
        ("sketches/thickness/c/0/1", True),
        ("sketches/thickness/zarr.json", True),
        ("sketches/north.png", False),
        ("sketches/c/notes.txt", False),
        ("notes/2024/1", False),
    ],
)
def test_a_folder_without_metadata_is_replaced_only_if_it_holds_nothing_of_the_user_s(tmp_path, name, is_ours):
    gd.run(tiny(tmp_path), store := tmp_path / "run.zarr")
    (store / "zarr.json").write_text(
        (store / "zarr.json").read_text().replace('"contents"', '"lost"').replace('"complete"', '"running"')
    )
    shutil.rmtree(store / "sketches")
    (store / name).parent.mkdir(parents=True)
    (store / name).write_text("{}")
    if is_ours:
        gd.run(tiny(tmp_path, 0.3), store, overwrite=True)
    else:
        with pytest.raises(gd.InputError, match=f"also holds {name.partition('/')[0]}"):
            gd.run(tiny(tmp_path, 0.3), store, overwrite=True)
        assert (store / name).exists()


def test_a_night_that_is_killed_as_it_clears_up_leaves_no_half_of_a_store_and_nothing_for_good(tmp_path):
    def assess(porosity, **options):
        return assessor(tmp_path, **options).assess(tiny(tmp_path, porosity, assessment={"keep_runs": 1}))

    history, first = tmp_path / "history", assess(0.2)
    with pytest.raises(ZeroDivisionError):
        assess(0.3, report=lambda *_: 1 / 0)
    with moments_in(history, depth=2) as undone:
        assess(0.2)
    with pytest.raises(ZeroDivisionError):
        assess(0.25, report=lambda *_: 1 / 0)
    with moments_in(history, depth=1) as replaced:
        second = assess(0.3)
    nights = [(state, 0.3, second) for state in undone[::3]] + [(state, 0.2, first) for state in replaced]
    assert len(undone) > 10 and len(replaced) > 10
    for state, porosity, expected in nights:
        put_back(history, state)
        assert assess(porosity)["totals"] == expected["totals"]
        gd.open(history / "latest").load()
        assert [len(list(history.glob(pattern))) for pattern in ("2*.zarr", "2*.html", ".*")] == [1, 1, 0]
