"""Offers from quotes and receipts: prices by the piece, price breaks, reject rates and current suppliers."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import Any

import pandas as pd

from robustcell.common.text import counted
from robustcell.exports.recipe import Recipe
from robustcell.exports.units import DAYS_IN
from robustcell.exports.words import wording
from robustcell.files.findings import some
from robustcell.importing.gathering import Gathered
from robustcell.importing.guesses import Guess, Records, rounded
from robustcell.importing.periods import Calendar
from robustcell.importing.rates import shrunk_rates

LEAST_PACK = 2.0  # use below this many times the receipts may come from stock
CURRENT_DAYS = 365  # a supplier is current if it delivered this recently
_PAIR = ["material", "supplier"]


def receipts_of(gathered: Gathered) -> pd.DataFrame:
    rows = gathered.frame("receipts").reindex(
        columns=[*_PAIR, "order", "quantity", "rejected", "date", "price"]
    )
    rows = rows.astype(dict.fromkeys(_PAIR, object))
    if len(headers := gathered.frame("purchase_orders")):
        supplier_of = headers.drop_duplicates("order").set_index("order")["supplier"]
        rows["supplier"] = rows["supplier"].fillna(rows["order"].map(supplier_of))
    if unknown := int(rows["supplier"].isna().sum()):
        gathered.notes.append(
            f"{counted(unknown, 'receipt')} have no supplier, and count only towards their material's rate "
            "of rejects. Give the purchase orders too, with the supplier of each."
        )
    return rows


def quotes_of(gathered: Gathered, receipts: pd.DataFrame, period: str) -> pd.DataFrame:
    """With a row at the mean price paid, for what was received and is not quoted."""
    frames = []
    for file in gathered.of("quotes"):
        rows, headings = file.frame.copy(), file.reading.columns
        if "capacity" in rows:
            per = file.unit("capacity").per
            rows["capacity"] *= DAYS_IN[period] / DAYS_IN.get(per or "", DAYS_IN[period])
        if "lead_time" in rows and wording(headings["lead_time"]).may_say("week"):
            rows["lead_time"] *= 7
        frames.append(rows)
    paid = receipts[(receipts["price"] > 0) & (receipts["quantity"] > 0)]
    paid = (
        paid.assign(cost=paid["price"] * paid["quantity"])
        .groupby(_PAIR, sort=False)[["cost", "quantity"]]
        .sum()
    )
    quoted = pd.concat(frames)[_PAIR] if frames else pd.DataFrame(columns=_PAIR)
    if len(paid := paid[~paid.index.isin(pd.MultiIndex.from_frame(quoted))]):
        frames.append((paid["cost"] / paid["quantity"]).rename("price").reset_index())
        gathered.notes.append(
            f"For {counted(len(paid), 'offer')} with no quote, the price is the mean of the receipts."
        )
    columns = [*_PAIR, "price", "min_order", "capacity", "pack", "lead_time", "current"]
    quotes = (pd.concat(frames, ignore_index=True) if frames else quoted).reindex(columns=columns)
    quotes["min_order"] = quotes["min_order"].fillna(0.0)
    if (free := quotes["price"] == 0).any():
        gathered.notes.append(
            "Quotes with a price of 0 are left out, as not yet priced: "
            f"{some(quotes.loc[free, 'material'].unique())}."
        )
    quotes = quotes[~free]
    if (older := quotes.duplicated([*_PAIR, "min_order"], keep="last")).any():
        gathered.notes.append(
            "Where a supplier quotes twice for one quantity, the last row counts: "
            f"{some(quotes.loc[older, 'material'].unique())}."
        )
    return quotes[~older]


def _during(
    receipts: pd.DataFrame, calendar: Calendar | None, periods: float, period: str
) -> tuple[pd.DataFrame, float]:
    """The receipts of the time that the log covers, and how many periods they span."""
    dates = receipts["date"]
    if dates.isna().all():
        return receipts, periods
    if calendar and (within := dates.between(calendar.edges[0], calendar.edges[-1], inclusive="left")).any():
        days = min(dates.max(), calendar.edges[-1]) - max(dates.min(), calendar.edges[0])
        return receipts[within], min(periods, days / DAYS_IN[period] + 1)
    return receipts, (dates.max() - dates.min()) / DAYS_IN[period] + 1


def estimated_packs(
    quotes: pd.DataFrame,
    receipts: pd.DataFrame,
    use: Mapping[str, float],
    calendar: Calendar | None,
    periods: float,
    recipe: Recipe,
    notes: list[str],
) -> dict[str, float]:
    """Where far more pieces are used than units received, the units must be packs."""
    unknown = quotes[quotes["pack"].isna() & quotes["material"].isin(use.keys() - recipe.packs.keys())]
    if receipts.empty or unknown.empty or not recipe.estimate_packs:
        return {}
    good = receipts.assign(quantity=receipts["quantity"] - receipts["rejected"].fillna(0))
    recent, span = _during(good, calendar, periods, recipe.period)
    ever, whole_span = _during(good, None, periods, recipe.period)
    received = (recent.groupby("material")["quantity"].sum() / span).combine_first(
        ever.groupby("material")["quantity"].sum() / whole_span
    )
    table = pd.DataFrame(
        {"price": unknown.groupby("material")["price"].mean(), "use": pd.Series(use), "received": received}
    )
    table = table.dropna().query("received > 0")
    by_piece, paid = (float((table[units] * table["price"]).sum()) for units in ("use", "received"))
    if by_piece < LEAST_PACK * paid:
        return {}
    packs = {
        str(m): float(round(rounded(pack, 3)))
        for m, pack in (table["use"] / table["received"]).items()
        if pack >= LEAST_PACK
    }
    if packs:
        notes.append(
            f"Read by the piece, materials would cost {by_piece:,.0f} a {recipe.period}, where their "
            f"receipts come to {paid:,.0f}. So the prices of {counted(len(packs), 'material')} are taken to "
            "be for packs, whose size is estimated from use against receipts. Give sizes under [packs] in "
            "the recipe, or set estimate_packs = false."
        )
    return packs


def offers_of(
    quotes: pd.DataFrame,
    receipts: pd.DataFrame,
    use: Mapping[str, float],
    packs: Mapping[str, float],
    recipe: Recipe,
    notes: list[str],
) -> Records:
    quotes = quotes[quotes["material"].isin(use.keys())].sort_values([*_PAIR, "min_order"], kind="stable")
    rates = _reject_rates(quotes, receipts)
    dates = receipts["date"]
    recent = receipts[~(dates < dates.max() - CURRENT_DAYS)]
    lots = recent.groupby(_PAIR)["quantity"].median().to_dict()
    sellers = quotes.groupby("material")["supplier"].nunique().to_dict()
    offers, waived = [], []
    for (material, supplier), breaks in quotes.groupby(_PAIR, sort=False):
        rows, name = breaks.to_dict("records"), str(material)
        current = _current_break(rows, lots.get((material, supplier)))
        for k, row in enumerate(rows):
            pack = recipe.packs.get(name) or packs.get(name) or (row["pack"] if row["pack"] > 0 else 1.0)
            # Where a column gives the pack, quantities are in pieces already.
            pieces = packs.get(name) or (pack if pd.isna(row["pack"]) else 1.0)
            least, capacity = row["min_order"] * pieces, row["capacity"] * pieces
            if (
                k == 0
                and use[name] < least * sellers[name]
                and (current == 0 or least <= use[name] * 365 / DAYS_IN[recipe.period])
            ):
                least = 0.0
                waived.append(name)
            if least > capacity:
                notes.append(
                    f"The price break of {name} from {supplier} at {least:,.0f} is left out: it is above the "
                    "capacity."
                )
                if k:
                    continue
                least = 0.0
            price: Any = rounded(row["price"] / pack)
            if name in packs:
                price = Guess(
                    price,
                    "pack sizes",
                    "The quoted price is divided by a pack size that is estimated from use against receipts.",
                )
            offers.append(
                {
                    "material": material,
                    "supplier": supplier,
                    "min_order": rounded(least) or None,
                    "price": price,
                    "capacity": rounded(capacity) if capacity > 0 else None,
                    "reject_rate": rates.get((material, supplier)),
                    "delay": row["lead_time"] if row["lead_time"] > 0 else None,
                    "current": "yes" if k == current else None,
                }
            )
    if waived:
        notes.append(
            f"For {some(dict.fromkeys(waived), 4)}, the smallest orders of its suppliers last longer "
            f"than a {recipe.period}, so they are not owed in every {recipe.period}."
        )
    return offers


def _current_break(rows: list[dict[Any, Any]], lot: float | None) -> int | None:
    """The price break that the usual delivery reaches, or else the one that the quotes mark."""
    if lot is not None:
        return max((k for k, row in enumerate(rows) if row["min_order"] <= lot), default=0)
    return next((k for k, row in enumerate(rows) if row["current"] is True), None)


def _reject_rates(quotes: pd.DataFrame, receipts: pd.DataFrame) -> dict[Any, Any]:
    """An offer with no receipts has its supplier's rate, or its material's, or else the plant's."""
    lots = receipts[receipts["quantity"] > 0].fillna({"rejected": 0})
    if not lots["rejected"].any():
        return {}

    def pooled(by: Any) -> dict[Any, Any]:
        sums = lots.groupby(by)[["rejected", "quantity"]].sum()
        sums["rejected"] = sums["rejected"].clip(0, sums["quantity"])
        return dict(
            zip(sums.index, shrunk_rates(sums["rejected"].tolist(), sums["quantity"].tolist()), strict=True)
        )

    by_pair, by_supplier, by_material = pooled(_PAIR), pooled("supplier"), pooled("material")
    overall = rounded(lots["rejected"].sum() / lots["quantity"].sum())
    why = (
        "With no receipts under an offer, it has the rate of its supplier's other goods, or its material's, "
        "or the plant's."
    )
    return {
        (m, s): by_pair.get(
            (m, s),
            Guess(by_supplier.get(s, by_material.get(m, overall)), "reject rates of untried offers", why),
        )
        for m, s in quotes[_PAIR].itertuples(index=False)
    }


def bought_in_prices(quotes: pd.DataFrame, parts: Collection[str], notes: list[str]) -> dict[str, float]:
    """A part that is made and also quoted can be subcontracted, at the best supplier's first price."""
    rows = quotes[quotes["material"].isin(parts)].sort_values("min_order").drop_duplicates(_PAIR)
    prices = (rows["price"] / rows["pack"].where(rows["pack"] > 0, 1.0)).groupby(rows["material"]).min()
    if len(prices):
        notes.append(f"These parts are made and also quoted, so they may be bought in: {some(prices.index)}.")
    return {str(part): rounded(price) for part, price in prices.items()}
