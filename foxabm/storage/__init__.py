"""Results folders: how they are written, resumed and read back."""
