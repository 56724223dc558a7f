from pathlib import Path

from docs.reference import api, commands, study_file

_NOTICE = "<!-- Written from the code by `python -m docs.reference`. Edit the code. -->\n"


def pages() -> dict[Path, str]:
    writers = {"study-file": study_file, "commands": commands, "api": api}
    return {Path(__file__).parent.parent / f"{name}.md": _NOTICE + page.render() for name, page in writers.items()}


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, encoding="utf-8")
