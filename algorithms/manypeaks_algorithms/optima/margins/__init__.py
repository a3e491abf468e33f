"""How far each variable of an optimum can move, estimated from the trials around it."""
