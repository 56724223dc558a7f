"""Telling which kind of source `init` is given."""

from pathlib import Path

from geodask.drafting.draft import Draft
from geodask.drafting.field.guessing import guess_field
from geodask.drafting.gslib.conversion import convert, read_parameters
from geodask.drafting.table.guessing import guess_table
from geodask.io.recognition import CORNER_POINTS, SURFACES, Format, InputFile


def draft_study(source: Path, folder: Path, sheet: str | None = None) -> Draft:
    """Draft a study that will lie in `folder`."""
    draft = Draft(source, folder)
    maps = (*SURFACES, *CORNER_POINTS, Format.ESRI, Format.CHARISMA)
    if source.is_dir() or source.suffix.lower() == ".poi" or InputFile(source).is_of(maps):
        guess_field(draft)
    elif parameters := read_parameters(source):
        convert(parameters, draft)
    else:
        guess_table(draft, sheet)
    return draft
