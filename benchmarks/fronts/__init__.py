"""Several goals: how good the front is, and whether its families are true."""
