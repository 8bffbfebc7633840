//! Design flaws that a function's graph shows.
