//! What `plan`, `explain` and `graph` print.
