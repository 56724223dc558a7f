"""Wells' files as their programs save them, and reading them."""

import numpy as np
import pytest

from geodask.errors import collected_warnings
from geodask.framework.keys import FrameworkKeys
from geodask.framework.wells.keys import WellsSection
from geodask.framework.wells.reading import picked_wells, read_wells
from geodask.inputs.files import Inputs

HEAD = "well,x,y,kb\nA-1,5000,9000,30\n"
PICKS = "well,surface,md\nA-1,TopSand,2030\nA-1,BaseSand,2070\n"
FIELD = FrameworkKeys(
    horizons={"TopSand": {}, "BaseSand": {}}, zones={"Sand": {"top": "TopSand", "base": "BaseSand", "layers": 4}}
)


def las(rows, curves="DEPT.M :\nPHI.V/V :", well="A-1", extra="", null=-999.25):
    rows = "\n".join(" ".join(map(str, row)) for row in rows)
    header = f"~V\nVERS. 2.0 :\nWRAP. NO :\n~W\nSTEP.M 0 :\nNULL. {null} :\nWELL. {well} :\n{extra}"
    return f"{header}\n~C\n{curves}\n~A\n{rows}\n"


def each_metre(start, stop, value):
    return [(depth + 0.5, value) for depth in range(start, stop)]


LOG = las(each_metre(2030, 2070, 0.2))


def section_of(folder, files, keys):
    """A file's name, or its folder's, is its key."""
    for name, text in files.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text, "utf-8")
    return WellsSection(**{name.split("/")[0].split(".")[0]: name.split("/")[0] for name in files} | keys)


def wells(folder, files, **keys):
    section = section_of(folder, files, keys)
    with collected_warnings():
        if section.picks or section.zone_log:
            return picked_wells(section, FIELD, Inputs(folder))[0]
        return read_wells(section, Inputs(folder))[0]


def logged(folder, *texts, heads=HEAD, **keys):
    return wells(folder, {"heads.csv": heads} | {f"path/{n}": text for n, text in enumerate(texts)}, **keys)[0]


def summed(well, log):
    """Give a log's length, and its integral."""
    values, lengths = well.readings(log), np.diff(well.spans)[:, 0]
    return pytest.approx((lengths[np.isfinite(values)].sum(), np.nansum(values * lengths)), abs=1e-3)


def tops(found):
    return np.array([pick.position for well in found for pick in well.picks if pick.horizon == 0])


def petrel_tops(unit, *rows):
    names = "\n".join(["X", "Y", "Z", "Type", "Surface", "Well", "Used by geo mod"])
    header = f"# Petrel well tops\n# Unit in X and Y direction: m\n# Unit in depth: {unit}\nVERSION 2\n"
    return f"{header}BEGIN HEADER\n{names}\nEND HEADER\n" + "".join(f"5000 9000 {row}\n" for row in rows)


LAS_3 = """~Version\nVERS. 3.0 :\nWRAP. NO :\nDLM. COMMA :\n~Well\nSTOP.M 2031.5 :\nNULL. -999.25 :\nWELL. A-1 :
~Log_Definition[1]\nDEPT.M : {F}\nPHI.V/V : {F}\n~Log_Definition[2]\nDEPT.M : {F}\nGR.API : {F}\nPHI.V/V : {F}
~Log_Data[1] | Log_Definition[1]\n2030.5,0.1\n2031.5,0.1\n~Core_Definition\nTOP.M :\n~Core_Data | Core_Definition\n7
~Log_Data[2] | Log_Definition[2]\n2032.5,50,0.3\n2033.5,60,0.3\n"""
INTERVALS = "Well,Top (m MD),Base (m MD),Facies\nA-1,2060,2070,0\nA-1,2030,2060,1\n"
PETREL_TRACE = """# WELL TRACE FROM PETREL\n# WELL NAME:   A-1\n# WELL HEAD X-COORDINATE: 5000.0 (m)
# WELL DATUM (KB, Kelly bushing, from MSL): 98.425 (ft)\n# ANGLES ARE GIVEN IN DEGREES
# DX DY ARE GIVEN IN GRID NORTH IN m-UNITS\n# DEPTH (Z, tvd_z) GIVEN IN ft-UNITS\n#=====
MD X Y Z TVD DX DY AZIM INCL\n#=====\n0 5000 9000 98.425 0 0 0 0 0\n8000 5000 9000 -7901.575 8000 0 0 0 0\n"""
RESINSIGHT = "WELLNAME: 'A-1'\n#  X  Y  TVDMSL  MDRKB\n5000 9000 0 30\n5000 9000 2100 2130\n-999\n\n"
