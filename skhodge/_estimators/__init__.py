"""Estimators: the scikit-learn transformers, and what they learn."""
