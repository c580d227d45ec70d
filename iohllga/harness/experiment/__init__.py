"""Read experiments, and expand them into cases with identities and seeds."""
