//! Site -> disk.

mod in_place;
mod out;
mod stage;

use std::{fs::File, path::Path};

pub use in_place::in_place;
pub use out::{foreign_copies, to_folder};

/// Makes another `apply` on `dir` wait until the result is dropped: replicas may share a volume.
/// Where folders cannot be locked, it does nothing.
pub fn lock(dir: &Path) -> Option<File> {
    File::open(dir).ok().filter(|folder| folder.lock().is_ok())
}
