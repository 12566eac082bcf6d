"""What every layer uses: numbers as text, a design as tables, and the progress of a solve."""
