"""OneMax and Jump as Markov chains over the number of ones: simulation, and exact runtimes."""
