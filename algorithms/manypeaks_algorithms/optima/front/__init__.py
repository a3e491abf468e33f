"""Several goals: the trials that are kept, the front among them, and its families."""
