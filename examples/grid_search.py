"""Search over the star, t, eta and the classifier's C, sharing work through a cache."""

from tempfile import TemporaryDirectory

from sklearn.model_selection import GridSearchCV, train_test_split
from sklearn.pipeline import Pipeline
from sklearn.svm import SVC

from skhodge import HodgeSpectralFeatures
from skhodge.datasets import make_shapes

clouds, labels = make_shapes(20, n_points=20, noise=0.1, random_state=0)
X_train, X_test, y_train, y_test = train_test_split(clouds, labels, stratify=labels, random_state=0)

# One dict for each kind of star, since a star reads only some of the constants.
C, eta = {"svc__C": [1, 10]}, {"hodge__eta": [1e-8, 1e-2]}
grid = [
    {"hodge__star": ["identity"], **C},
    {"hodge__star": ["volume"], **eta, **C},
    {"hodge__star": ["soft_witness"], "hodge__t": [0.3, 1.0, "scale"], **eta, **C},
]
with TemporaryDirectory() as cache:
    pipeline = Pipeline([("hodge", HodgeSpectralFeatures(memory=cache)), ("svc", SVC())])
    search = GridSearchCV(pipeline, grid, cv=3).fit(X_train, y_train)
    for params, score in zip(
        search.cv_results_["params"], search.cv_results_["mean_test_score"], strict=True
    ):
        print(f"{score:.3f}  {params}")
    print("Best:", search.best_params_)
    print(f"Held-out accuracy: {search.score(X_test, y_test):.3f}")
