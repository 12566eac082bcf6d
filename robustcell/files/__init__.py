"""File formats: sheets, text, workbooks and typed tables. Nothing here knows a `Case`."""
