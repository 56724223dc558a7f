import ast
import gc

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

from geodask.store.location import Location
from geodask.store.scratch import Scratch

ANY_ARRAY = arrays(st.sampled_from(["f4", "f8", "u1", "i8", "?"]), array_shapes(min_dims=0, max_dims=4, min_side=0))
STRIDED = ANY_ARRAY.map(lambda array: np.atleast_1d(array).T[::-2])


@given(st.lists(ANY_ARRAY | ANY_ARRAY.map(np.transpose) | STRIDED, max_size=4))
def test_arrays_come_back_as_they_were_saved(tmp_path_factory, saved):
    scratch = Scratch(Location.of(tmp_path_factory.mktemp("store")))
    scratch.save("key", saved)
    for loaded, array in zip(scratch.load("key"), saved, strict=True):
        np.testing.assert_array_equal(loaded, array, strict=True)
        assert (np.isfortran(loaded), loaded.flags.writeable, loaded.flags.aligned) == (np.isfortran(array), True, True)


def test_loading_survives_a_thread_that_parses_python_in_the_middle_of_it(tmp_path):
    """A garbage collection is where Python 3.11 may switch threads; the callback stands in for the other one."""
    scratch = Scratch(Location.of(tmp_path))
    scratch.save("key", [np.arange(3)] * 10)

    def parse(*_):
        ast.parse("1")

    thresholds = gc.get_threshold()
    gc.callbacks.append(parse)
    gc.set_threshold(1, 10**6, 10**6)
    try:
        loaded = scratch.load("key")
    finally:
        gc.set_threshold(*thresholds)
        gc.callbacks.remove(parse)
    assert np.array(loaded).tolist() == [[0, 1, 2]] * 10
