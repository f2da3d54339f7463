"""The templates of the report, and the functions that they call.

The report is one HTML file that needs no network, and is whole without its script.
"""

import re
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup

from levycore.present.tables.columns import Column
from levycore.present.tables.table import Table

TOKEN = re.compile(r"[\d.]+|exp|shape|\S")


def _token(token: str) -> str:
    if token[0].isdigit():
        return f"<mn>{token}</mn>"
    return f"<mi>{token}</mi>" if token.isalpha() else f'<mo stretchy="false">{token}</mo>'


def _item(token: str, following: list[str]) -> str:
    """The MathML of one token, or of the group that it opens."""
    return _group(following) if token == "{" else _token(token)


def _group(tokens: list[str]) -> str:
    """The MathML of the tokens up to a closing brace, which it takes from the list.

    As in TeX, _ and ^ lower and raise what follows.
    """
    items: list[str] = []
    while tokens and (token := tokens.pop(0)) != "}":
        if token in "_^":
            tag = "msub" if token == "_" else "msup"
            script = _item(tokens.pop(0), tokens)
            items[-1] = f"<{tag}>{items[-1]}{script}</{tag}>"
        else:
            items.append(_item(token, tokens))
    return f"<mrow>{''.join(items)}</mrow>"


def _formulas(*sources: str) -> Markup:
    """The formulas as MathML, side by side, or one under another on a narrow screen.

    Browsers set MathML without a script or a network.
    """
    maths = "".join(f"<math>{_group(TOKEN.findall(source))}</math>" for source in sources)
    return Markup(f'<div class="formulas">{maths}</div>')


def _cell_kind(table: Table, column: Column) -> str:
    if column.wraps:
        return "wraps"
    return "text" if table.is_text(column) else ""


def _cell_kinds(table: Table) -> list[str]:
    return [_cell_kind(table, column) for column in table.columns]


TEMPLATES = Environment(
    loader=FileSystemLoader(Path(__file__).parent),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
)
TEMPLATES.globals |= {"cell_kinds": _cell_kinds, "formulas": _formulas}
