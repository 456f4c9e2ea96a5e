//! Site -> HTTP.
