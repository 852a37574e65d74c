"""scikit-learn estimators. Each validates, calls one function and stores the result."""
