"""How true the margins and the outlook are."""
