"""manypeaks inside other frameworks: `scipy`, `optuna`, and `gest` for libEnsemble."""
