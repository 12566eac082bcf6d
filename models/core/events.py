"""The optional table `events`, which a case of any model may have."""

from robustcell.models.core.schema import Table, identifier, number

EVENTS = Table(
    "events",
    "what may break",
    ("event", "target"),
    (
        identifier("event", "the event's name; rows that share it happen together"),
        number(
            "probability",
            "how likely it is in a period; give it in one of the event's rows",
            None,
            unit="share",
            adverse=None,
            at_most=1.0,
        ),
        identifier("target", "the values that it changes, such as offers.capacity[*, S1], where * is any id"),
        number("factor", "what multiplies them; 0 for a stop", adverse=None),
    ),
    optional=True,
)
