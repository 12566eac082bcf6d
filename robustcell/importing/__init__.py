"""From a plant's exports to a case: demand, routes, the bill, offers and the floor."""
