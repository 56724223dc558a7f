"""Damaged files give a result or an InputError, and oversized ones are refused before they are read."""

import contextlib
import io
import json
import os
import re
import resource

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import SGSIM_PAR, geodask, small_study, wells, write_csv

import geodask as gd
from geodask.drafting.sources import draft_study
from geodask.io.grids.values import read_grid_values
from geodask.io.maps.polygons import read_outline


def binary(method):
    getattr(pd.DataFrame({"x": [1.5, 2], "name": ["a", "b"]}), method)(content := io.BytesIO(), index=False)
    return content.getvalue()


def read_grid(path):
    return read_grid_values(path, None, gd.Grid((2, 2), (0.5, 0.5), (1, 1)))


def read_par(path):
    return draft_study(path, path.parent).text


LAS = "~V\nVERS. 2.0:\nWRAP. {}:\n~W\nSTOP.M 2:\nSTEP.M 1:\nNULL. -999.25:\n~C\nDEPT.M:\nPHI.V/V:\n~A\n1{}.2\n2{}.3\n"
SAMPLES = {
    "csv": (b'Title\nx;y;"v"\n1;2,5;3\n4;5;NA\n', gd.read_table),
    "geo-eas": (b"grid (2x2x1)\n1 2 2 1 .5 .5 .5 1 1 1\nv\n1\n2\n3\n4.D0\n", read_grid),
    "petrel": (b'# Petrel\nBEGIN HEADER\nX\nSTRING,Well\nEND HEADER\n1.5 "A 1"\n2 "B"\n', gd.read_table),
    "las": (LAS.format("NO", " ", " ").encode(), gd.read_table),
    "wrapped las": (LAS.format("YES", "\n", "\n").encode(), gd.read_table),
    "esri": (b"ncols 2\nnrows 2\nxllcorner 0\nyllcorner 0\ncellsize 1\nNODATA_value -9\n1 2\n3 -9\n", read_grid),
    "geojson": (json.dumps({"type": "Polygon", "coordinates": [[[0, 0], [1, 0], [0, 1]]]}).encode(), read_outline),
    "vertices": (b"ring,x,y\n1,0,0\n1,1,0\n1,0,1\n", read_outline),
    "xlsx": (binary("to_excel"), gd.read_table),
    "parquet": (binary("to_parquet"), gd.read_table),
    "par": (SGSIM_PAR.encode(), read_par),
}
_PIECES = [
    b"",
    b"\n",
    b" ",
    b"0",
    b"-",
    b".",
    b",",
    b'"',
    b"9" * 12,
    b"e999",
    b"\xff",
    b"\0",
    b"nan",
    b"~",
    "²".encode(),
]
EDITS = st.lists(
    st.tuples(st.integers(0, 9999), st.sampled_from([0, 1, 5, 10**6]), st.sampled_from(_PIECES)), max_size=3
)


@pytest.mark.slow
@pytest.mark.parametrize("kind", SAMPLES)
def test_mutated_and_cut_off_files_give_no_traceback(tmp_path, kind):
    (original, read), path = SAMPLES[kind], tmp_path / "file"
    write_csv(tmp_path / "wells.csv", **wells())
    path.write_bytes(original)
    assert len(read(path))

    @settings(max_examples=100)
    @given(EDITS)
    def survives(edits):
        content = bytearray(original)
        for place, length, piece in edits:
            at = place % (len(content) + 1)
            content[at : at + length] = piece
        path.write_bytes(content)
        with contextlib.suppress(gd.InputError):
            read(path)

    survives()


def write_sparse(path):
    with path.open("wb") as file:
        file.truncate(3_000_000_000)


OVERSIZED = {
    "columns": (lambda path: path.write_text("a," * 6000 + "b\n" + "1," * 6000 + "1\n"), {}, "the limit is 5,000"),
    "announced columns": (lambda path: path.write_text("Title\n999999\nx\n1\n"), {}, "the limit is 5,000"),
    "line": (lambda path: path.write_text("x,y\n" + "1" * 12_000_000), {}, "line 2 is longer than 10,000,000"),
    "file": (write_sparse, {}, "the limit is 2 GB"),
    "grid file": (
        lambda path: path.write_text("ncols 99999\nnrows 99999\nxllcorner 0\nyllcorner 0\ncellsize 1\n1\n"),
        {"grid": {"mask": {"path": "big"}}},
        "the limit is 200,000,000",
    ),
    "cells": (None, {"grid": {"shape": [10**6, 10**6]}}, "limit"),
    "realizations": (None, {"realizations": 10**9}, "1,?000,?000"),
}


@pytest.mark.slow
@pytest.mark.parametrize("kind", OVERSIZED)
def test_the_limits_hold_under_a_memory_cap(tmp_path, kind):
    write, changes, cause = OVERSIZED[kind]
    if write:
        write(tmp_path / "big")
    done = geodask(
        "check",
        small_study(tmp_path, **changes or {"data": {"path": "big"}}),
        expect=2,
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_DATA, (800 * 2**20,) * 2),
    )
    assert re.search(cause, done.stderr)
