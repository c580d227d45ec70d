"""One run: the loop, the rules that stop it, and the counting of its evaluations."""
