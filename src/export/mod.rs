//! Site -> disk.
