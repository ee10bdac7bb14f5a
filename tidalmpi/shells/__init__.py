"""The numba integrator for a star made of nested elliptical shells, in G = M★ = R★ = 1."""
