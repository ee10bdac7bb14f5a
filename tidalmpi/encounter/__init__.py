"""One star on one orbit, with either engine. It knows nothing of files or ranks."""
