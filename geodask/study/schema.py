"""The schema of a study file, assembled from the keys of the stages. Its descriptions become the manual's reference."""

from functools import cache
from typing import Any

from pydantic import create_model

from geodask.study.keys import AssessmentSection, Section, StudyKeys, key

Sections = tuple[type[Section], ...]


@cache
def assemble_variable(parts: Sections) -> Any:
    def reduce(section: Section) -> tuple:
        """A class that is made at run time cannot be pickled by its name, so a worker assembles it again."""
        return _blank_variable, (parts,), section.__getstate__()

    # Pydantic lists the keys of the last base first.
    schema: Any = create_model("VariableSection", __base__=parts[::-1])
    schema.__reduce__ = reduce
    return schema


def _blank_variable(parts: Sections) -> Any:
    return object.__new__(assemble_variable(parts))


@cache
def assemble_study(parts: Sections, variable_parts: Sections) -> Any:
    variable = assemble_variable(variable_parts)
    return create_model(
        "Study",
        __base__=(*parts[::-1], StudyKeys),
        variables=(dict[str, variable], key("One table for each variable.", {})),  # type: ignore[valid-type]
        assessment=(AssessmentSection, key("For `geodask assess`.", AssessmentSection())),
    )
