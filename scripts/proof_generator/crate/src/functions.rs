//! Written by `proof_oracle.py`.
