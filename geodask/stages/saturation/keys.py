"""The keys of a saturation-height function."""

from typing import Any

from geodask.stages.parameters.keys import DistributionSection
from geodask.study.keys import Number, Section, key, one_of

Scalar: Any = one_of(text=str, number=Number, table=DistributionSection)


class CurveSection(Section):
    irreducible: Scalar = key("The Sw far above the free-water level. A fraction.")
    entry_height: Scalar = key("The height at which oil begins, in rock of 20 % porosity and 100 mD.")
    exponent: Scalar = key("Brooks and Corey's λ: how fast the mobile water falls with height.")
    porosity_exponent: Scalar | None = key("How fast the entry height falls with porosity. Left out: 0.", None)


class VariableKeys(Section):
    curve: CurveSection | None = key("For `saturation_height`: given, in place of a fit to the logs.", None)
    curves: dict[str, CurveSection] = key("The same for some of the facies of `within`, by code or name.", {})
    permeability: str | None = key(
        "For `saturation_height`: a variable in mD. The curves then follow Leverett's J.", None
    )
