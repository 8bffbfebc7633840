"""Random Rust functions that log what they decide on, each with the graph that it was written from."""
