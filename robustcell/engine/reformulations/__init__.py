"""How each treatment turns an uncertain problem into deterministic programs."""
