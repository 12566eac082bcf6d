"""Each answer has one `Page`, which becomes terminal output, a web page, a workbook or a notebook's tables."""
