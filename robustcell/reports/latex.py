"""A page's tables for a paper. They need the LaTeX packages booktabs and longtable."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from robustcell.common.text import capital, label, shown
from robustcell.reports.page import Listing, Page

LONGEST_LINE = 40  # characters of a cell that stay on one line
_ESCAPES = str.maketrans(
    {sign: f"\\{sign}" for sign in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "|": r"\textbar{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "[": "{[}", "]": "{]}", "*": "{*}", "\n": " "}
)


def as_latex(page: Page) -> str:
    remarks = (page.title, *page.assumptions, *page.provenance, r"Needs \usepackage{booktabs,longtable}.")
    listings = (
        p for section in page.sections if section.in_terminal for p in section.parts if isinstance(p, Listing)
    )
    head = "".join(f"% {' '.join(line.split())}\n" for line in remarks)
    return "\n".join([head, *(_table(listing) for listing in listings if listing.rows)])


def _line(cells: Iterable[str]) -> str:
    return " & ".join(cell.translate(_ESCAPES) for cell in cells) + r" \\"


def _alignments(listing: Listing) -> Iterator[str]:
    """Long text wraps, in half of the width that it would take, and in most of the page at most."""
    numeric = listing.numeric
    for name in listing.columns:
        longest = max(len(shown(row.get(name))) for row in listing.rows)
        wrapped = rf"p{{{min(0.85, longest / 160):.2f}\linewidth}}"
        yield "r" if name in numeric else "l" if longest <= LONGEST_LINE else wrapped


def _table(listing: Listing) -> str:
    columns = listing.columns
    lines = [
        rf"\begin{{longtable}}{{{''.join(_alignments(listing))}}}",
        rf"\caption{{{capital(label(listing.name)).translate(_ESCAPES)}}} \\",
        r"\toprule",
        _line(map(label, columns)),
        r"\midrule",
        r"\endhead",
        *(_line(shown(row.get(name)) for name in columns) for row in listing.rows),
        r"\bottomrule",
        r"\end{longtable}",
    ]
    return "\n".join(lines) + "\n"
