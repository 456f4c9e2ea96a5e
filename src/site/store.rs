//! The compressed copies of a site's files, which `unbake build` makes for the server.
//!
//! A copy is `.unbake/compressed/<XXH3-128 of the content, in hex>.br` or `.gz`. Named by its
//! content it cannot be stale, and deleting it loses nothing but speed.

use std::{
    cmp::Reverse,
    collections::HashSet,
    fs, io,
    path::{Path, PathBuf},
};

use super::{Site, names};
use crate::{
    artifact::manifest::PRIVATE_DIR,
    compression::{self, Digest, Effort, Encoding},
    diagnostic::{IoContext, Result},
    parallel::{self, Lock},
};

fn folder(dir: &Path) -> PathBuf {
    dir.join(PRIVATE_DIR).join("compressed")
}

pub fn path(dir: &Path, digest: Digest, coding: Encoding) -> PathBuf {
    folder(dir).join(format!("{:032x}{}", digest.hash, coding.suffix()))
}

/// Compresses each file that is the same in every environment, and removes unused copies.
pub fn store(site: &Site, effort: Effort) -> Result<()> {
    let mut jobs = Vec::new();
    for (name, file) in &site.files {
        // Teams delete source maps after the build, and no copy may outlast them.
        let compressible =
            names::is_compressible(names::media_type(name)) && !name.ends_with(".map");
        if let Some(path) = file.on_disk().filter(|_| compressible && !names::is_hidden(name)) {
            let len = fs::metadata(path).or_cannot("read", path)?.len();
            if (compression::SMALLEST..=compression::LARGEST).contains(&len) {
                jobs.extend(Encoding::SERVED.map(|coding| (len, path, coding)));
            }
        }
    }
    // One bundle is often most of a site, so its two codings start first, side by side.
    jobs.sort_by_key(|(len, ..)| Reverse(*len));

    let folder = folder(&site.dir);
    fs::create_dir_all(&folder).or_cannot("create", &folder)?;
    let wanted = Lock::<HashSet<PathBuf>>::default();
    let compress = |source: &Path, coding: Encoding| -> Result<()> {
        let bytes = fs::read(source).or_cannot("read", source)?;
        let copy = path(&site.dir, Digest::of(&bytes), coding);
        // Files with the same content share a copy.
        if wanted.lock().insert(copy.clone()) {
            write(&copy, &bytes, coding, effort).or_cannot("write", &copy)?;
        }
        Ok(())
    };
    let errors = parallel::filter_map("Compressing", &jobs, |(_, source, coding)| {
        compress(source, *coding).err()
    });
    errors.into_iter().next().map_or(Ok(()), Err)?;

    let wanted = wanted.lock();
    let copies = fs::read_dir(&folder).or_cannot("read", &folder)?.flatten().map(|it| it.path());
    let mut unused = copies.filter(|copy| !wanted.contains(copy));
    unused.try_for_each(|copy| fs::remove_file(&copy).or_cannot("remove", &copy))
}

fn write(copy: &Path, bytes: &[u8], coding: Encoding, effort: Effort) -> io::Result<()> {
    let encoded = coding.encode(bytes, effort)?;
    if encoded.len() >= bytes.len() {
        return Ok(());
    }
    // Not a temporary file of the usual kind, which the server's user could not read.
    let partial = copy.with_added_extension("partial");
    fs::write(&partial, encoded)?;
    fs::rename(partial, copy)
}
