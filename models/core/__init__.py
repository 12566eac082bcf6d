"""What every model is made of: declarations, data, designs, and the parts of a search."""
