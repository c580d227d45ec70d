"""`Function`: an IOH problem made of the user's own function."""
