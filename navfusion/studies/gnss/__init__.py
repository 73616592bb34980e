"""Studies of GNSS signals, products and biases."""
