"""Wells' files of any kind that are damaged or ambiguous."""

import contextlib

import numpy as np
import pytest
from fields.well_files import (
    HEAD,
    INTERVALS,
    LAS_3,
    LOG,
    PETREL_TRACE,
    PICKS,
    RESINSIGHT,
    las,
    petrel_tops,
    summed,
    wells,
)
from hypothesis import given, settings
from hypothesis import strategies as st

import geodask as gd

SOUND = {
    "heads.csv": "well,x,y,Elevation,KB height\nA-1,5000,9000,22,8\n",
    "picks.txt": petrel_tops("m", '-2000 Horizon "TopSand" "A-1" TRUE', '-2040 Horizon "BaseSand" "A-1" TRUE'),
    "intervals.csv": INTERVALS,
    "path/1": LAS_3,
    "path/2": las([(2030, 1), (2060, 0), (2070, -999.25)], "DEPT.m :\nRock. :", extra="EKB.M 30 :"),
    "path/3": "1.0\nOil\nA-1 5000 9000\n2\nMD UNK lin\nZ DISC 1 a\n5000 9000 1 31 1\n5000 9000 2 32 1\n",
    "surveys/A-1": PETREL_TRACE,
    "surveys/B": RESINSIGHT.replace("A-1", "B"),
    "surveys/A-1 ST1": "md,inc,azi,tvd\nm,deg,deg,m\n1500,0,90,1500\n2500,40,90,2420\n",
}
SCRAPS = ["", "\n", " ", ",", ".", ":", "~", "~A\n", "-", "#", '"', "0", "-999", "1e15", "nan", "x", "(ft)", "|"]


def test_damaged_files_are_read_or_refused(tmp_path):
    @settings(max_examples=50, derandomize=True, deadline=None)
    @given(st.sampled_from(list(SOUND)), st.integers(0, 999), st.integers(0, 12), st.sampled_from(SCRAPS))
    def damage(name, place, length, scrap):
        start = place % len(text := SOUND[name])
        with contextlib.suppress(gd.InputError):
            for well in wells(tmp_path, SOUND | {name: text[:start] + scrap + text[start + length :]}):
                assert not well.placed or np.isfinite(well.path.at(well.spans.ravel())).all()

    assert summed(wells(tmp_path, SOUND)[0], "Rock") == (40, 30)
    damage()


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"picks.csv": "well,surface,depth,depth type\nA-1,TopSand,2000,TVDSS\n"}, "holds true depths"),
        ({"picks.csv": "well,surface,Teufe\nA-1,TopSand,2030\nA-1,BaseSand,2070\n"}, "Call one 'md'"),
        ({"heads.csv": "well,x,y,kb,kb_unit\nA-1,5000,9000,98,pieds\n"}, "no unit of length"),
        ({"heads.csv": "# Depth unit: m\n# Elevation unit: ft\n" + HEAD}, "wells.read.heads.unit"),
        ({"path/a": las([(2040, 0.2), (2041, 0.3)], "DEPT.M :\nPHI.% :")}, "never exceeds 1"),
        ({"path/b": las([(2080, 0.2), (2081, 0.3)], "DEPT.M :\nPHI.PU :")}, "never exceeds 1"),
    ],
)
def test_what_could_be_read_in_two_ways_is_refused(tmp_path, files, message):
    with pytest.raises(gd.InputError, match=message):
        wells(tmp_path, {"heads.csv": HEAD, "picks.csv": PICKS, "path/a": LOG} | files)[0].readings("PHI")
