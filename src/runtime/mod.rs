//! The code that runs inside test processes, and its trace format.
