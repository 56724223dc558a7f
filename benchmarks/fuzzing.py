"""Fuzz the readers with atheris. Whatever is neither a result nor an InputError is printed as a FAULT.

pip install atheris
python -m benchmarks.fuzzing -max_total_time=1200
"""

import sys
import tempfile
import traceback
import warnings
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["geodask.io", "geodask.drafting"], enable_loader_override=False):
    import geodask as gd
    from geodask.drafting.sources import draft_study
    from geodask.io.grids.corner_points import read_corner_points
    from geodask.io.grids.values import read_grid_values
    from geodask.io.maps.polygons import read_outline
    from geodask.io.recognition import InputFile
    from geodask.io.wells.heads import Head
    from geodask.io.wells.logs import read_logs
    from geodask.io.wells.surveys import surveyed_path
    from geodask.io.wells.traces import read_surveys

READERS = (
    gd.read_table,
    lambda path: read_grid_values(path, None, gd.Grid((2, 2), (0.5, 0.5), (1, 1))),
    read_outline,
    lambda path: draft_study(path, path.parent).text,
    lambda path: read_corner_points(InputFile(path), "m", lambda _: None),
    lambda path: read_logs([path], "m", ()),
    lambda path: [surveyed_path(rows, Head((0, 0), 30)) for rows in read_surveys([path], "m").values()],
)
_LAS = "~V\nVERS. {}:\nWRAP. {}:\n~W\nSTOP.M 2:\nNULL. -999.25:\nWELL. 1_2:\n"
_LAS += "~P\nLMF. GL:\nEGL.M 3:\n~C\nDEPT.M:\nPHI.V/V:\n~A\n1{}.2\n2 .3\n"
_PILLARS = "".join(f"{x} {y} 0 {x} {y} 9\n" for y in (0, 2) for x in (0, 3))
_KT3D = "Parameters for KT3D\nSTART\nw.csv\n0 1 2 0 3 0\n-1e21 1e21\n0\nn\n1 2 0 3 0\n0\nd\no\n3 5 10\n3 5 10\n"
_KT3D += "1 .5 1\n3*1\n1 8\n0\n3*50\n3*0\n1 0\n9*0\n0\nn\n4\n1 .1\n1 .9 0 0 0\n3*20\n"
# Each seed's first byte chooses its reader.
SEEDS = {
    0: [
        'Title\nx;y;"v"\nm;m;g/cm3\n1;2,5;3\n4;5;NA\n',
        '"x" "y"\n"1" 1,234.5 2\n"2" 3 4\n',
        "t\n2\nx\nv\n1 2\n3 4.D0\n",
        '# Petrel\nBEGIN HEADER\nX\nSTRING,Well\nEND HEADER\n1.5 "A 1"\n2 "B"\n',
        "Well  MD\n----- ---\nA 1   2.5\n",
    ],
    1: [
        "grid (2x2x1)\n1 2 2 1 .5 .5 .5 1 1 1\nv\n1\n2\n3\n4\n",
        "ncols 2\nnrows 2\nxllcorner 0\nyllcorner 0\ncellsize 1\nNODATA_value -9\n1 2\n3 -9\n",
        "-996 2 1 1\n0 1 0 1\n2 0 0 0\n0 0 0 0 0 0 0\n1 2 3 4\n",
        "@G, GRID, 4\n9, -99., , 3, 1\n2, 2, 0, 1, 0, 1\n0, 0, 0\n@\n1. 2.\n3. 4.\n",
        "FSASCI 0 1 COMPUTED 0 1E30\nFSATTR 0 0\nFSLIMI 0 1 0 1 1 4\nFSNROW 2 2\nFSXINC 1 1\n->x\n1 2 3 4\n",
        "0 0 1\n2 0 2\n0 2 3\n2 2 4\n",
    ],
    2: [
        "ring,x,y\n1,0,0\n1,1,0\n1,0,1\n",
        "0 0 0\n1 0 0\n0 1 0\n999 999 999\n",
        '{"type":"Polygon","coordinates":[[[0,0],[1,0],[0,1]]]}',
    ],
    3: [_KT3D],
    4: [
        f"MAPAXES\n0 1 0 0 1 0 /\nGRIDUNIT\n'METRES' /\nSPECGRID\n1 1 1 /\nCOORD\n{_PILLARS}/\nZCORN\n4*1 4*2 "
        f"/\nEQUALS\nPORO 1 /\n/\n"
    ],
    5: [
        *(_LAS.format(*words) for words in (("2.0", "NO", " "), ("2.0", "YES", "\n"), ("3.0", "NO", " "))),
        "1.0\nOil\nA 0 0 25\n2\nZone DISC 1 a 2 b\nPHI UNK lin\n0 0 1 1 .2\n0 0 2 2 -999\n",
    ],
    6: ["MD INC AZI\nm deg deg\n0 0 0\n100 10 45\n", "well,md,x,y,tvd\nA,0,1,2,0\nA,9,1,3,8\n"],
}


def main() -> None:
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as name:
        folder, faults = Path(name), set()
        (folder / "w.csv").write_text("x,y,v\n1,2,3\n4,5,6\n7,9,8\n")
        (folder / "corpus").mkdir()
        for reader, texts in SEEDS.items():
            for number, text in enumerate(texts):
                (folder / f"corpus/{reader}-{number}").write_bytes(bytes([reader]) + text.encode())

        def read(data: bytes) -> None:
            (folder / "file").write_bytes(data[1:])
            try:
                READERS[sum(data[:1]) % len(READERS)](folder / "file")
            except gd.InputError:
                pass
            except Exception as error:  # the search goes on, so that one run finds every fault
                frame = [each for each in traceback.extract_tb(error.__traceback__) if "geodask" in each.filename][-1]
                if (place := f"{frame.filename}:{frame.lineno}") not in faults:
                    faults.add(place)
                    print(f"FAULT at {place}: {error!r:.200} for {data!r}", flush=True)

        atheris.Setup([sys.argv[0], "-max_len=600", "-timeout=20", *sys.argv[1:], str(folder / "corpus")], read)
        atheris.Fuzz()


if __name__ == "__main__":
    main()
