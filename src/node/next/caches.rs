//! What the server of a plain Next.js build has cached, with the values that were filled in then.

use std::{fs, io, path::Path};

use crate::{
    artifact::Build,
    diagnostic::{Diagnostic, Result},
};

/// The server copies even the build's own pages into the first of these, and then prefers the copy.
const CACHES: [&str; 2] = ["server/route-cache", "cache/fetch-cache"];

/// Empties the caches of each Next.js build in `build`, whose placeholders are getting new values.
pub fn forget_rendered(build: &Build) -> Result<()> {
    let ids = build.files.keys().map(Path::new).filter(|name| name.ends_with("BUILD_ID"));
    for cache in ids.flat_map(|id| CACHES.map(|cache| build.dir.join(id.with_file_name(cache)))) {
        if let Err(error) = fs::remove_dir_all(&cache)
            && error.kind() != io::ErrorKind::NotFound
        {
            return Err(Diagnostic::io("remove", &cache, &error).into());
        }
    }
    Ok(())
}
