"""What `subcontracting` and `quality` share: machines counted by cell, and materials on offer."""
