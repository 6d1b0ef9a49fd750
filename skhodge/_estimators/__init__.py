"""Estimators: the only layer that imports scikit-learn or joblib."""
