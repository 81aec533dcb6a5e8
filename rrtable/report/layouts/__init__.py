"""The layouts, which arrange each kind of result as the cells and footnotes of a table."""
