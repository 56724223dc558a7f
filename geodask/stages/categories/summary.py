"""The truncation rules that were worked out, as a study would spell them."""

import json
from typing import Any

from geodask.engine.stage import Paragraph


def remarks(summary: dict[str, Any]) -> list[Paragraph]:
    return [
        f"From the transitions of {name} in the wells: rule = {json.dumps(rule, ensure_ascii=False)}"
        for name, rule in summary.get("rules", {}).items()
    ]
