"""What pages are made of. Every text is escaped here, since Panel's HTML pane runs whatever it is given."""

import io
from collections.abc import Callable, Sequence
from html import escape
from typing import Any, NamedTuple

import panel as pn

from geodask.errors import InputError
from geodask.io.spreadsheets import csv_text
from geodask.model.units import figure

FONT = "system-ui, -apple-system, 'Segoe UI', Roboto, 'Liberation Sans', sans-serif"
NAVY = "#12344d"
STYLES = f"""
:host {{ font-family: {FONT}; font-size: 14px; color: #1f2933; }}
h1 {{ font-size: 20px; margin: 0; color: white; font-weight: 600; overflow-wrap: anywhere; }}
h1 span {{ font-weight: 300; opacity: 0.75; margin-right: 14px; }}
h2 {{ font-size: 20px; margin: 18px 0 2px; }}
h3 {{ font-size: 15px; margin: 0; font-weight: 600; overflow-wrap: anywhere; }}
p {{ margin: 2px 0; color: #52606d; font-size: 13px; overflow-wrap: anywhere; }}
.cards {{ display: flex; flex-wrap: wrap; gap: 12px; }}
.card {{ flex: 1 1 150px; background: white; border-radius: 8px; padding: 12px 16px; border-top: 4px solid #9aa5b1; }}
.card b {{ font-size: 28px; font-weight: 600; margin-right: 6px; }}
.card .label {{ font-weight: 600; }}
.card.P90 {{ border-color: #D55E00; }} .card.P50 {{ border-color: #1f2933; }} .card.P10 {{ border-color: #009E73; }}
.notice {{ background: #fff8e6; border-left: 4px solid #E69F00; border-radius: 4px; padding: 8px 12px;
  margin-bottom: 6px; overflow-wrap: anywhere; }}
.caveat {{ background: #fdecea; border-left: 4px solid #D55E00; padding: 4px 12px; margin: 4px 0;
  font-size: 13px; overflow-wrap: anywhere; }}
.scroll {{ overflow-x: auto; }}
table {{ border-collapse: collapse; width: 100%; font-size: 13px; font-variant-numeric: tabular-nums; }}
th, td {{ padding: 5px 10px; text-align: left; border-bottom: 1px solid #e9edf1; }}
th {{ color: #52606d; }} .number {{ text-align: right; }}
"""


def html(markup: str, margin: Any = 0, **options: Any) -> pn.pane.HTML:
    return pn.pane.HTML(
        markup, stylesheets=[STYLES], margin=margin, disable_math=True, sizing_mode="stretch_width", **options
    )


def banner(name: str, *controls: Any) -> pn.Row:
    title = html(f"<h1><span>geodask</span>{escape(name)}</h1>", margin=(12, 18))
    return pn.Row(title, *controls, sizing_mode="stretch_width", styles={"background": NAVY})


def heading(text: str) -> pn.pane.HTML:
    return html(f"<h2>{escape(text)}</h2>", margin=(0, 6))


def note(text: str) -> pn.pane.HTML:
    return html(f"<p>{escape(text)}</p>")


def _as_sentence(message: str) -> str:
    """Warnings are worded to follow "Warning:". Those that open with a name or a key keep its spelling."""
    return message[0].upper() + message[1:] if message.startswith(("the ", "with ", "check failed")) else message


def notices(messages: Sequence[str]) -> pn.pane.HTML:
    """Failed checks first, and a long list folded, so that it does not push the page away."""
    ordered = sorted(messages, key=lambda message: not message.startswith("check failed"))
    shown = [f'<div class="notice">{escape(_as_sentence(message))}</div>' for message in ordered]
    boxes = "".join(shown)
    if len(shown) > 5:
        boxes = f"{''.join(shown[:4])}<details><summary>{len(shown) - 4} more</summary>{''.join(shown[4:])}</details>"
    return html(boxes, margin=(6, 6, 0, 6) if messages else 0)


def caveats(sentences: Sequence[str]) -> str:
    """The markup of what must be read with a volume. It is never folded."""
    return "".join(f'<div class="caveat">{escape(sentence)}</div>' for sentence in sentences)


def cards(entries: Sequence[tuple[str, float, str, str]], sentences: Sequence[str] = ()) -> pn.pane.HTML:
    """Each entry is a label, a number, its unit and a remark. The sentences are their caveats."""
    boxes = (
        f'<div class="card {escape(label)}" data-value="{value!r}"><div class="label">{escape(label)}</div>'
        f"<b>{figure(value)}</b><wbr>{escape(unit)}<p>{escape(remark)}</p></div>"
        for label, value, unit, remark in entries
    )
    return html(f'<div class="cards">{"".join(boxes)}</div>{caveats(sentences)}', margin=6)


def plot(figure: Any) -> pn.pane.HoloViews:
    return pn.pane.HoloViews(figure, linked_axes=False, margin=0)


def box(title: str, *contents: Any, remark: str = "", width: int = 470, grow: int = 1) -> pn.Column:
    """A white panel that shares a row with others as far as `width` allows."""
    head = html(f"<h3>{escape(title)}</h3>" + (f"<p>{escape(remark)}</p>" if remark else ""), margin=(0, 0, 6, 0))
    shown = [content if isinstance(content, pn.viewable.Viewable) else plot(content) for content in contents]
    styles = {"background": "white", "border-radius": "8px", "padding": "12px 14px", "flex": f"{grow} 1 {width}px"}
    return pn.Column(head, *shown, margin=6, styles=styles | {"min-width": "0", "align-self": "stretch"})


def row(*boxes: Any) -> pn.FlexBox:
    return pn.FlexBox(*boxes, sizing_mode="stretch_width")


def stack(*parts: Any) -> pn.Column:
    return pn.Column(*parts, sizing_mode="stretch_width")


class Link(NamedTuple):
    text: str
    address: str


class Caveats(NamedTuple):
    sentences: Sequence[str]


def _cell(cell: Any) -> str:
    if isinstance(cell, Caveats):
        return caveats(cell.sentences)
    if isinstance(cell, Link):
        return f'<a href="{escape(cell.address)}">{escape(cell.text)}</a>'
    return escape(figure(cell) if isinstance(cell, float) or cell is None else str(cell))


def table(header: Sequence[str], rows: Sequence[Sequence[Any]]) -> pn.pane.HTML:
    numeric = [any(isinstance(cells[column], int | float) for cells in rows) for column in range(len(header))]

    def line(cells: Sequence[Any], tag: str) -> str:
        return "".join(
            f'<{tag} class="{"number" * right}">{_cell(cell)}</{tag}>'
            for cell, right in zip(cells, numeric, strict=True)
        )

    body = "".join(f"<tr>{line(cells, 'td')}</tr>" for cells in rows)
    return html(f'<div class="scroll"><table><tr>{line(header, "th")}</tr>{body}</table></div>')


def download(label: str, name: str, rows: Callable[[], Sequence[Sequence[Any]]]) -> pn.widgets.FileDownload:
    def content() -> io.BytesIO:
        return io.BytesIO(csv_text(rows()).encode("utf-8-sig"))

    return pn.widgets.FileDownload(
        callback=content, filename=f"{name}.csv", label=label, margin=(8, 8, 0, 0), width=170
    )


def guarded(build: Callable[[], Any]) -> Any:
    """A damaged store gives a message in place of the part that needed it."""
    try:
        return build()
    except InputError as error:
        return notices([str(error)])
    except (OSError, KeyError, ValueError) as error:
        return notices([f"The store cannot be read ({error!r}). `geodask verify` looks for damage."])
