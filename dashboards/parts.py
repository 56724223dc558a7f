"""What pages are made of. Every text is escaped here, since Panel's HTML pane runs whatever it is given."""

import io
import re
from collections.abc import Callable, Sequence
from html import escape
from typing import Any, NamedTuple

import panel as pn

from geodask.errors import InputError
from geodask.io.spreadsheets import csv_text
from geodask.model.units import figure, total_title

FONT = "system-ui, -apple-system, 'Segoe UI', Roboto, 'Liberation Sans', sans-serif"
NAVY = "#12344d"
_TOTAL = re.compile(r"(?<![\w./])(in_place|free_gas|yet_to_find|total_oil|(recoverable|remaining)_gas)(?![\w/]|\.\w)")
STYLES = f"""
:host {{ font-family: {FONT}; font-size: 14px; color: #1f2933; }}
h1 {{ font-size: 20px; margin: 0; color: white; font-weight: 600; overflow-wrap: anywhere; }}
h1 span {{ font-weight: 300; opacity: 0.75; margin-right: 14px; }}
h2 {{ font-size: 20px; margin: 18px 0 2px; }}
h3 {{ font-size: 15px; margin: 0; font-weight: 600; overflow-wrap: anywhere; }}
h4 {{ font-size: 13px; margin: 2px 0; font-weight: 600; }}
p {{ margin: 2px 0; color: #52606d; font-size: 13px; overflow-wrap: anywhere; }}
.cards {{ display: flex; flex-wrap: wrap; gap: 12px; }}
.card {{ flex: 1 1 150px; background: white; border-radius: 8px; padding: 12px 16px; border-top: 4px solid #9aa5b1; }}
.card b {{ font-size: 28px; font-weight: 600; margin-right: 6px; }}
.card .label {{ font-weight: 600; }}
.card .of {{ font-size: 12px; color: #52606d; }}
.card.P90 {{ border-color: #D55E00; }} .card.P50 {{ border-color: #1f2933; }} .card.P10 {{ border-color: #009E73; }}
.notice {{ background: #fff8e6; border-left: 4px solid #E69F00; border-radius: 4px; padding: 8px 12px;
  margin-bottom: 6px; overflow-wrap: anywhere; }}
.caveat {{ background: #fdecea; border-left: 4px solid #D55E00; padding: 4px 12px; margin: 4px 0;
  font-size: 13px; overflow-wrap: anywhere; }}
.going {{ background: #e6f2f9; border-left: 4px solid #0072B2; padding: 4px 12px; margin: 4px 0; font-size: 13px; }}
tr:has(+ .below) td {{ border: 0; }} .below td {{ padding-top: 0; color: #52606d; }}
.below td > div {{ max-width: calc(100vw - 100px); }}
a {{ color: #0072B2; }}
a.way {{ color: white; font-size: 14px; font-weight: 400; margin-left: 18px; white-space: nowrap; }}
.scroll {{ overflow-x: auto; }}
table {{ border-collapse: collapse; width: 100%; font-size: 13px; font-variant-numeric: tabular-nums; }}
th, td {{ padding: 5px 10px; text-align: left; border-bottom: 1px solid #e9edf1; }}
th {{ color: #52606d; }} .number {{ text-align: right; }}
"""


def html(markup: str, margin: Any = 0, **options: Any) -> pn.pane.HTML:
    return pn.pane.HTML(
        markup, stylesheets=[STYLES], margin=margin, disable_math=True, sizing_mode="stretch_width", **options
    )


def heading(text: str) -> pn.pane.HTML:
    return html(f"<h2>{escape(text)}</h2>", margin=(0, 6))


def subheading(text: str) -> pn.pane.HTML:
    return html(f"<h4>{escape(text)}</h4>")


def words(text: str) -> str:
    """Give the markup of a message that was worded for a terminal."""
    return re.sub(r"`([^`]+)`", r"<code>\1</code>", escape(titled(text)))


def titled(text: str) -> str:
    """Call the totals in a message by their titles, and not by their names in the store."""
    return _TOTAL.sub(lambda name: total_title(name[0]).lower(), text)


def note(text: str) -> pn.pane.HTML:
    return html(f"<p>{words(text)}</p>")


def _as_sentence(message: str) -> str:
    """Warnings are worded to follow "Warning:". Those that open with a name or a key keep its spelling."""
    return message[0].upper() + message[1:] if message.startswith(("the ", "with ", "check failed")) else message


def notices(messages: Sequence[str]) -> pn.pane.HTML:
    """Failed checks first, and a long list folded, so that it does not push the page away."""
    ordered = sorted(messages, key=lambda message: not message.startswith("check failed"))
    shown = [f'<div class="notice">{words(_as_sentence(message))}</div>' for message in ordered]
    boxes = "".join(shown)
    if len(shown) > 5:
        boxes = f"{''.join(shown[:4])}<details><summary>{len(shown) - 4} more</summary>{''.join(shown[4:])}</details>"
    return html(boxes, margin=(6, 6, 0, 6) if messages else 0)


def caveats(sentences: Sequence[str]) -> str:
    """The markup of what must be read with a volume. It is never folded."""
    return "".join(f'<div class="caveat">{words(sentence)}</div>' for sentence in sentences)


def cards(title: str, entries: Sequence[tuple[str, float, str, str]], sentences: Sequence[str] = ()) -> pn.pane.HTML:
    """Each entry is a label, a number, its unit and a remark. They are figures of `title`, with these caveats."""
    boxes = (
        f'<div class="card {escape(label)}" data-value="{value!r}"><div class="label">{escape(label)}</div>'
        f'<div class="of">{escape(title)}</div>'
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


class Status(NamedTuple):
    text: str
    is_trouble: bool = True
    share: float | None = None  # of a stage that is under way


class Number(float):
    """One with a format of its own on the page. A download has it in full."""

    def __new__(cls, value: float, spelling: str) -> "Number":
        number = super().__new__(cls, value)
        number.text = format(value, spelling)
        return number

    text: str


def percent(share: float) -> Number:
    return Number(100 * share, ".0f")


def _cell(cell: Any) -> str:
    if isinstance(cell, Caveats):
        return caveats(cell.sentences)
    if isinstance(cell, Link):
        return f'<a href="{escape(cell.address)}">{escape(cell.text)}</a>'
    if isinstance(cell, Status):
        bar = "" if cell.share is None else f' <progress value="{float(cell.share)}"></progress>'
        return f'<div class="{"caveat" if cell.is_trouble else "going"}">{words(cell.text)}{bar}</div>'
    return escape(
        cell.text
        if isinstance(cell, Number)
        else figure(cell)
        if isinstance(cell, float) or cell is None
        else str(cell)
    )


def news(items: Sequence[Status | Link]) -> pn.pane.HTML:
    return html("".join(f'<div class="notice">{_cell(x)}</div>' if isinstance(x, Link) else _cell(x) for x in items), 6)


def table(header: Sequence[str], rows: Sequence[Sequence[Any]], below: int = 0) -> pn.pane.HTML:
    """So many last columns stand `below` their row, where long texts have room."""
    count = len(header) - below
    numeric = [any(isinstance(cells[column], int | float) for cells in rows) for column in range(count)]

    def line(cells: Sequence[Any], tag: str) -> str:
        own = "".join(
            f'<{tag} class="{"number" * right}">{_cell(x)}</{tag}>'
            for x, right in zip(cells[:count], numeric, strict=True)
        )
        rest = "".join(f"<div>{_cell(cell)}</div>" for cell in cells[count:] if cell and tag == "td")
        return f"<tr>{own}</tr>" + f'<tr class="below"><td colspan="{count}">{rest}</td></tr>' * bool(rest)

    body = "".join(f"<tbody>{line(cells, 'td')}</tbody>" for cells in rows)
    return html(f'<div class="scroll"><table><thead>{line(header, "th")}</thead>{body}</table></div>')


def as_csv(rows: Sequence[Sequence[Any]]) -> bytes:
    def plain(cell: Any) -> Any:
        return (
            " ".join(cell.sentences)
            if isinstance(cell, Caveats)
            else cell.text
            if isinstance(cell, Link | Status)
            else cell
        )

    return csv_text([list(map(plain, row)) for row in rows]).encode("utf-8-sig")


def download(label: str, name: str, content: Callable[[], bytes], width: int = 170) -> pn.widgets.FileDownload:
    style = {"label": label, "margin": (8, 8, 0, 0), "width": width}
    return pn.widgets.FileDownload(callback=lambda: io.BytesIO(content()), filename=name, **style)


def guarded(build: Callable[[], Any]) -> Any:
    """A damaged store gives a message in place of the part that needed it."""
    try:
        return build()
    except InputError as error:
        return notices([str(error)])
    except (OSError, KeyError, ValueError) as error:
        return notices([f"The store cannot be read ({error!r}). `geodask verify` looks for damage."])
