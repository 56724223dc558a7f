"""What Eclipse's keywords mean for a volume: followed, harmless, or refused."""

import re

SECTIONS = {"RUNSPEC", "GRID", "EDIT", "PROPS", "REGIONS", "SOLUTION"}
ENDINGS = {"END", "SUMMARY", "SCHEDULE"}  # nothing after these bears on what is in place
UNIT_SYSTEMS = {"METRIC": "METRES", "PVT-M": "METRES", "FIELD": "FEET", "LAB": "CM"}
DUAL = {"DUALPORO", "DUALPERM", "DPGRID", "TRPLPORO"}
# These have no values and no slash.
BARE = {*SECTIONS, *ENDINGS, *UNIT_SYSTEMS, *DUAL - {"TRPLPORO"}, "ENDBOX", "ENDFIN", "ENDINC", "ECHO", "NOECHO"}
BARE |= {"INIT", "NEWTRAN", "OLDTRAN", "OLDTRANR", "NONNC", "NOGGF", "OIL", "WATER", "GAS", "DISGAS", "VAPOIL"}
BARE |= {"WARN", "NOWARN", "NOINSPEC", "NORSSPEC", "UNIFIN", "UNIFOUT", "FMTIN", "FMTOUT", "ENDSKIP", "RADIAL"}

# Edits of arrays, in a box and in a region.
IN_A_BOX = {"EQUALS", "MULTIPLY", "ADD", "MINVALUE", "MAXVALUE", "COPY", "COPYBOX", "OPERATE"}
IN_A_REGION = {"EQUALREG": "EQUALS", "MULTIREG": "MULTIPLY", "ADDREG": "ADD", "COPYREG": "COPY", "OPERATER": "OPERATE"}
EDITS = {*IN_A_BOX, *IN_A_REGION}
# These have a list of records, which ends with a lone slash.
LISTS = EDITS | {"PATHS", "ADDZCORN", "EQLZCORN", "MULTREGP", "AQUNUM", "FAULTS", "MULTFLT", "NNC", "EDITNNC"}
LISTS |= {
    "EDITNNCR",
    "MULTREGT",
    "MULTREGD",
    "MULTREGH",
    "AQUCON",
    "AQUANCON",
    "AQUCT",
    "THPRESFT",
    "COARSEN",
    "AMALGAM",
}

GEOMETRY = {
    "SPECGRID",
    "DIMENS",
    "GRIDHEAD",
    "COORD",
    "ZCORN",
    "MAPAXES",
    "MAPUNITS",
    "GRIDUNIT",
    "FILEUNIT",
    "GDORIENT",
}
OF_PORES = {"ACTNUM", "PORO", "NTG", "MULTPV", "PORV", "MINPV", "MINPORV", "MINPVV", "MULTREGP", "AQUNUM"}
REGIONS = {"M": "MULTNUM", "F": "FLUXNUM", "O": "OPERNUM"}
FILES = {"INCLUDE", "IMPORT", "GDFILE"}
REFINEMENTS = {"CARFIN", "RADFIN", "RADFIN4", "REFINE"}
FOLLOWED = {*BARE, *EDITS, *GEOMETRY, *OF_PORES, *REGIONS.values(), *FILES, *REFINEMENTS, "BOX", "PATHS", "ADDZCORN"}

REFUSED = dict.fromkeys(DUAL, "makes it a grid of dual porosity, whose rock is listed twice")
REFUSED |= dict.fromkeys(("RADIAL", "SPIDER"), "makes it a radial grid")
REFUSED |= dict.fromkeys(("EQLZCORN", "DEPTH", "DEPTHZ"), "moves cells in a way that is not followed")
REFUSED |= dict.fromkeys(
    ("DZNET", "HMMULTPV", "HMMLTPV", "PYINPUT"), "changes pore volumes in a way that is not followed"
)

# Flow, heat, fluids, reports, and the sizes of cells, which corner points overrule.
_HARMLESS = re.compile(
    r"(PERM|TRAN|MULT[XYZR]|MULTTHT|MULTFLT|DIFF|THC|HEAT|RPT|PINCH|AQU|NNC|EDITNNC|FIP|FLUX|JFUNC|LGR|HM|SIGMA|THPRES)"
    r".*|.*NUM|D[XYZ]V?|TOPS|N[XYZ]FIN|H[XYZ]FIN|FAULTS|COORDSYS|GRIDFILE|GRIDOPTS|COARSEN|AMALGAM|MESSAGES?"
    r"|TITLE|DEBUG|EXTRAPMS|COLUMNS|OPTIONS|FORMFEED|NOSIM|DUMPFLUX|USEFLUX|USENOFLO|DOMAINS|SOLVDIRS|BC(CON)?|ROCKV"
    r"|MINROCKV|MINNNCT|TOPSNODE|PEGTAB.*|PETGRID|PETOPTS|VEDEBUG|ISOLNUM|IONROCK|COLLAPSE|FILEHEAD|ENDGRID|NUMRES"
    r"|S[WGO]O?F[N23]?|SLGOF|PV(T[OGW]|D[OG]|CDO)|DENSITY|GRAVITY|ROCK|EQUIL|R[SV]VD|PBVD|.*DIMS|START|FILLEPS"
)
_ONE_UNLESS_GIVEN = re.compile(r"NTG|MULT(PV|[XYZ]-?)|.*NUM")


def is_harmless(keyword: str) -> bool:
    return bool(_HARMLESS.fullmatch(keyword))


def default_of(keyword: str) -> float:
    return 1.0 if _ONE_UNLESS_GIVEN.fullmatch(keyword) else float("nan")
