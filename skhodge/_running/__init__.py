"""Running: any recipe over many clouds, with the cache, the workers and progress."""
