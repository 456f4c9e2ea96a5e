//! The best compression, made once by `unbake build`.
//!
//! A copy is `.unbake/compressed/<XXH3-128 of the content, in hex>.br` or `.gz`. Named by its
//! content it cannot be stale, and deleting it loses nothing but speed.

use std::{
    collections::HashSet,
    fs,
    io::Write,
    path::{Path, PathBuf},
    thread,
};

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use super::{
    coding::{self, Coding, Digest, Effort},
    names,
};
use crate::{
    build::manifest::PRIVATE_DIR,
    diagnostic::{IoContext, Result},
    server::Lock,
    site::Site,
};

fn folder(dir: &Path) -> PathBuf {
    dir.join(PRIVATE_DIR).join("compressed")
}

pub fn path(dir: &Path, digest: Digest, coding: Coding) -> PathBuf {
    folder(dir).join(format!("{:032x}{}", digest.hash, coding.suffix()))
}

/// Compresses each file that is the same in every environment, and removes unused copies.
pub fn store(site: &Site) -> Result<()> {
    let mut files = Vec::new();
    for (name, file) in &site.files {
        let compressible = names::is_compressible(names::media_type(name));
        if let Some(path) = file.on_disk().filter(|_| compressible && !names::is_hidden(name)) {
            let len = fs::metadata(path).or_cannot("read", path)?.len();
            if (coding::SMALLEST..=coding::LARGEST).contains(&len) {
                // Source maps are most of a build's bytes, and only developers fetch them.
                let effort = if name.ends_with(".map") { Effort::Quick } else { Effort::Best };
                files.push((len, path, effort));
            }
        }
    }
    // Taken from the end, so the longest job starts first.
    files.sort_by_key(|(len, ..)| *len);

    let folder = folder(&site.dir);
    fs::create_dir_all(&folder).or_cannot("create", &folder)?;
    let style = ProgressStyle::with_template("Compressing {wide_bar} {bytes}/{total_bytes}");
    let progress = ProgressBar::new(files.iter().map(|(len, ..)| len).sum())
        .with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()))
        .with_finish(ProgressFinish::AndClear);
    progress.tick();
    let (queue, wanted) = (Lock(files.into()), Lock::<HashSet<PathBuf>>::default());
    let next = || Vec::pop(&mut queue.lock());
    let work = || -> Result<()> {
        while let Some((len, source, effort)) = next() {
            let bytes = fs::read(source).or_cannot("read", source)?;
            for coding in Coding::COMPRESSED {
                let copy = path(&site.dir, Digest::of(&bytes), coding);
                if wanted.lock().insert(copy.clone()) {
                    write(&copy, &bytes, coding, effort).or_cannot("write", &copy)?;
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

    for entry in fs::read_dir(&folder).or_cannot("read", &folder)? {
        let copy = entry.or_cannot("read", &folder)?.path();
        if !wanted.lock().contains(&copy) {
            fs::remove_file(&copy).or_cannot("remove", &copy)?;
        }
    }
    Ok(())
}

fn write(copy: &Path, bytes: &[u8], coding: Coding, effort: Effort) -> std::io::Result<()> {
    if fs::File::open(copy).is_ok_and(|old| coding.decodes_to(old, Digest::of(bytes))) {
        return Ok(());
    }
    let encoded = coding.encode(bytes, effort)?;
    if encoded.len() >= bytes.len() {
        return Ok(());
    }
    // Not a temporary file of the usual kind, which the server's user could not read.
    let partial = copy.with_added_extension("partial");
    fs::File::create(&partial)?.write_all(&encoded)?;
    fs::rename(partial, copy)
}
