//! Run a build, and write its manifest.
