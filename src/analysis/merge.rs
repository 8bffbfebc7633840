//! Joins runs of the same sources.
