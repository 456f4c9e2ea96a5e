//! The best compression, made once by `unbake build`.
//!
//! A copy is `.unbake/compressed/<XXH3-128 of the content, in hex>.br` or `.gz`. Named by its
//! content it cannot be stale, and deleting it loses nothing but speed.

use std::{
    collections::HashSet,
    ffi::OsString,
    fs, io,
    path::{Path, PathBuf},
    thread,
};

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use super::{Site, names};
use crate::{
    artifact::manifest::PRIVATE_DIR,
    compression::{self, Digest, Effort, Encoding},
    diagnostic::{IoContext, Result},
    parallel::Lock,
};

fn folder(dir: &Path) -> PathBuf {
    dir.join(PRIVATE_DIR).join("compressed")
}

pub fn path(dir: &Path, digest: Digest, coding: Encoding) -> PathBuf {
    folder(dir).join(format!("{:032x}{}", digest.hash, coding.suffix()))
}

/// Compresses each file that is the same in every environment, and removes unused copies.
///
/// Bundlers empty their output folder, so the copies are also kept in `cache` for the next build.
pub fn store(site: &Site, cache: Option<&Path>) -> Result<()> {
    let mut files = Vec::new();
    for (name, file) in &site.files {
        // Teams delete source maps after the build, and no copy may outlast them.
        let compressible =
            names::is_compressible(names::media_type(name)) && !name.ends_with(".map");
        if let Some(path) = file.on_disk().filter(|_| compressible && !names::is_hidden(name)) {
            let len = fs::metadata(path).or_cannot("read", path)?.len();
            if (compression::SMALLEST..=compression::LARGEST).contains(&len) {
                files.push((len, path));
            }
        }
    }
    // Taken from the end, so the longest job starts first.
    files.sort_by_key(|(len, ..)| *len);

    let folder = folder(&site.dir);
    fs::create_dir_all(&folder).or_cannot("create", &folder)?;
    // A cache that cannot be written costs only time.
    let cache = cache.filter(|cache| fs::create_dir_all(cache).is_ok());
    let style = ProgressStyle::with_template("Compressing {wide_bar} {bytes}/{total_bytes}");
    let progress = ProgressBar::new(files.iter().map(|(len, ..)| len).sum())
        .with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()))
        .with_finish(ProgressFinish::AndClear);
    progress.tick();
    let (queue, wanted) = (Lock(files.into()), Lock::<HashSet<OsString>>::default());
    let next = || Vec::pop(&mut queue.lock());
    let work = || -> Result<()> {
        while let Some((len, source)) = next() {
            let bytes = fs::read(source).or_cannot("read", source)?;
            for coding in Encoding::SERVED {
                let copy = path(&site.dir, Digest::of(&bytes), coding);
                let name = copy.file_name().unwrap_or_default();
                if wanted.lock().insert(name.into()) {
                    let cached = cache.map(|cache| cache.join(name));
                    write(&copy, cached, &bytes, coding).or_cannot("write", &copy)?;
                }
            }
            progress.inc(len);
        }
        Ok(())
    };
    thread::scope(|scope| {
        let cores = thread::available_parallelism().map_or(1, usize::from);
        let threads: Vec<_> = (0..cores).map(|_| scope.spawn(work)).collect();
        let mut ends = threads.into_iter().map(|thread| thread.join());
        ends.try_for_each(|end| end.unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
    })?;

    let wanted = wanted.lock();
    let remove_others = |folder: &Path| -> io::Result<()> {
        let mut others = fs::read_dir(folder)?.flatten();
        others.try_for_each(|it| match wanted.contains(&it.file_name()) {
            true => Ok(()),
            false => fs::remove_file(it.path()),
        })
    };
    let _ = cache.map(remove_others);
    remove_others(&folder).or_cannot("remove old copies from", &folder)
}

fn write(copy: &Path, cached: Option<PathBuf>, bytes: &[u8], coding: Encoding) -> io::Result<()> {
    let earlier = cached.as_ref().and_then(|cached| fs::read(cached).ok());
    let encoded = match earlier.filter(|it| coding.decodes_to(&it[..], Digest::of(bytes))) {
        Some(earlier) => earlier,
        None => {
            let encoded = coding.encode(bytes, Effort::Best)?;
            let _ = cached.map(|cached| fs::write(cached, &encoded));
            encoded
        }
    };
    if encoded.len() >= bytes.len() {
        return Ok(());
    }
    // Not a temporary file of the usual kind, which the server's user could not read.
    let partial = copy.with_added_extension("partial");
    fs::write(&partial, encoded)?;
    fs::rename(partial, copy)
}
