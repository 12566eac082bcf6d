"""Each answer has one `Page`, drawn in the terminal, as a web page, as a workbook or in a notebook."""
