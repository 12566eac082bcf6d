"""The page of each kind of answer."""
