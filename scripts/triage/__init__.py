"""The benchmark of `cargo pathcov triage`: seeded mutants and real bugs of published crates."""
