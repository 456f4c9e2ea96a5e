//! Tells the user that a folder is not a captured build. Forgetting `unbake build` is the most
//! common first mistake, and it explains every warning that follows.

use std::io::{self, Write};

use crate::artifact::{Build, is_env_file};

/// This is a note and not a warning: serving a plain site is fine, also under `--strict`.
pub fn announce(build: &Build) {
    if build.manifest.is_some() {
        return;
    }
    let dir = build.dir.display();
    // Only a captured build has an unbake-env.js, so this folder is a copy without hidden files.
    let note = match build.files.keys().any(|name| is_env_file(name)) {
        true => format!(
            "`{dir}` lacks the hidden `.unbake/` folder that `unbake build` wrote, so its values cannot change"
        ),
        false => format!("`{dir}` is a plain build: it was not made by `unbake build`"),
    };
    // A closed stderr is no reason to stop.
    let _ = writeln!(io::stderr(), "note: {note}");
}
