"""A job: the master, its workers, and stopping. Only `ranks` imports mpi4py."""
