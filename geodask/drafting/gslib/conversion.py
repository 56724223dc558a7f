"""Telling which program a parameter file is for, and writing its study."""

import re
from pathlib import Path

from geodask.drafting.draft import Draft
from geodask.drafting.gslib.converter import Converter
from geodask.drafting.gslib.data_stages import convert_cfd_opt, convert_declus, convert_gamv
from geodask.drafting.gslib.kriging import convert_kt3d
from geodask.drafting.gslib.parameters import Parameters, find_start
from geodask.drafting.gslib.simulation import convert_cfd_sgsim, convert_sgsim, convert_sisim
from geodask.errors import InputError
from geodask.inputs.validation import validate
from geodask.io.recognition import BINARY_TABLES, InputFile
from geodask.study.model import Study

# In the order of the search, since the title of the second also has "sgsim".
_PROGRAMS = {
    "cfd_opt|cdf_opt": convert_cfd_opt,
    "finite domain|sgs_cfd|sgsim_cfd": convert_cfd_sgsim,
    "sgsim": convert_sgsim,
    "sisim": convert_sisim,
    "kt3d": convert_kt3d,
    "gamv": convert_gamv,
    "declus": convert_declus,
}


def read_parameters(path: Path) -> Parameters | None:
    """Read a GSLIB parameter file; None if the file is something else."""
    file = InputFile(path)
    if file.format in BINARY_TABLES:
        return None
    lines = file.lines
    is_named_so = path.suffix.lower() == ".par"
    start = find_start(lines, is_named_so=is_named_so)
    if start is None and is_named_so:
        raise InputError(f"{path} has no line START OF PARAMETERS. Add it above the first parameter.")
    return None if start is None else Parameters(path, lines, start)


def convert(lines: Parameters, draft: Draft) -> None:
    title = re.search(r"parameters for (.*)", lines.title, re.IGNORECASE)
    names = [title[1] if title else lines.title, lines.path.name]
    patterns = {rf"(?i)(?<![a-z])({words})(?![a-z])": each for words, each in _PROGRAMS.items()}
    program = next((each for name in names for words, each in patterns.items() if re.search(words, name)), None)
    if program is None:
        raise InputError(
            f"{lines.path} is for none of sgsim, sisim, kt3d, gamv, declus, CFD_opt and SGS_CFD, going by its title "
            "and name. If it is, start it with a line such as 'Parameters for SGSIM'."
        )
    program(converter := Converter(lines, draft))
    draft.study["variables"] = converter.variables
    for keys in converter.variables.values():
        if "grid" in draft.study and converter.table and keys.get("method") != "kriging":
            keys["histogram_uncertainty"] = "none"  # as in GSLIB
    validate(Study, draft.study, lambda _: f"{lines.path} makes no valid study: ")
