"""Published constrained design problems, and how near `auto` comes to restarted COBYQA on them."""
