"""Classify handwritten digits from the shape of their dark pixels alone."""

from sklearn.model_selection import train_test_split
from sklearn.pipeline import make_pipeline
from sklearn.svm import SVC

from skhodge import HodgeSpectralFeatures
from skhodge.datasets import load_digit_clouds

clouds, labels = load_digit_clouds()
X_train, X_test, y_train, y_test = train_test_split(clouds, labels, stratify=labels, random_state=0)
print(f"Training on {len(X_train)} point clouds, testing on {len(X_test)} ...", flush=True)

model = make_pipeline(HodgeSpectralFeatures(), SVC()).fit(X_train, y_train)
print(f"Held-out accuracy: {model.score(X_test, y_test):.3f} (chance is 0.1)")
