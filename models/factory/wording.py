"""The model in a manager's words: what its terms are called, and which of them each input bears on."""

TERM_WORDS = {
    "investment": "share of the outlay on machines",
    "qualification": "share of the outlay on suppliers",
    "machines": "fixed costs of machines",
    "operating": "machine hours",
    "moves": "moving parts between cells",
    "subcontracting": "parts bought in",
    "supplier_fixed": "fixed costs of suppliers",
    "purchase": "materials",
    "reject_penalty": "rejected materials",
    "delay_penalty": "late materials",
    "shortage": "demand that is missed",
}

FILLS_IN = {
    "parts.shortage_cost": ("the cost of a shortage", "It is five times the cost of making the part.")
}

_LACK_OF_TIME = ("overtime", "subcontracting", "shortage")
_GROUPING = ("moves", "changeovers", "operators")
BEARS_ON = {
    "cells.max_machines": _GROUPING,
    "cells.area": _GROUPING,
    "distances.distance": ("moves",),
    "layout.cell": _GROUPING,
    "layout.count": ("investment", "machines", *_LACK_OF_TIME),
    "machines.capacity": ("investment", "machines", *_LACK_OF_TIME),
    "machines.price": ("investment",),
    "machines.resale": ("investment",),
    "machines.move_cost": ("investment",),
    "machines.operating_cost": ("operating", "changeovers"),
    "machines.changeover_time": ("changeovers", *_LACK_OF_TIME),
    "parts.demand": _LACK_OF_TIME,  # its range, which is all that can be assumed of it
    "parts.family": ("changeovers",),
    "parts.batch": ("moves", "operating"),
    "parts.move_cost": ("moves",),
    "parts.shortage_cost": ("shortage",),
    "offers.price": ("purchase",),
    "offers.capacity": ("purchase", "shortage"),
    "offers.current": ("purchase", "supplier_fixed", "reject_penalty", "delay_penalty", "qualification"),
}
