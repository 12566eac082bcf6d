"""The report's charts, for a notebook. Each takes an answer and optional Axes, and returns the Axes."""

from robustcell.reports.charts.cells import plot_cells, plot_matrix
from robustcell.reports.charts.chain import plot_chain
from robustcell.reports.charts.changes import plot_bridge, plot_spend
from robustcell.reports.charts.floor import plot_floor
from robustcell.reports.charts.money import plot_costs, plot_drivers, plot_frontier, plot_spread, plot_stress
from robustcell.reports.charts.pareto import plot_pareto
from robustcell.reports.charts.plant import plot_loads, plot_sourcing, plot_timetable
from robustcell.reports.charts.studies import (
    plot_convergence,
    plot_pairs,
    plot_profile,
    plot_sweep,
    plot_terms,
    plot_tornado,
)
from robustcell.reports.charts.traffic import plot_traffic

__all__ = [
    "plot_bridge",
    "plot_cells",
    "plot_chain",
    "plot_convergence",
    "plot_costs",
    "plot_drivers",
    "plot_floor",
    "plot_frontier",
    "plot_loads",
    "plot_matrix",
    "plot_pairs",
    "plot_pareto",
    "plot_profile",
    "plot_sourcing",
    "plot_spend",
    "plot_spread",
    "plot_stress",
    "plot_sweep",
    "plot_terms",
    "plot_timetable",
    "plot_tornado",
    "plot_traffic",
]
