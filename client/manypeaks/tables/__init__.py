"""Numbers, text and tables, in and out, as people and programs really save them."""
