"""Reading one sheet of cells, long or wide, into named columns."""
