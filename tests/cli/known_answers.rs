//! known_answers
