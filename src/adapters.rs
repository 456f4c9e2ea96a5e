//! `npm/src`, which a release embeds so that a build needs no package of ours. A debug build reads
//! it from its checkout, so that editing an adapter needs no new binary.

use std::{
    env, fs, io,
    path::{Path, PathBuf},
};

use include_dir::{Dir, DirEntry};

#[cfg(any(not(debug_assertions), feature = "embedded-adapters"))]
static BUILT_IN: Source =
    Source::Embedded(&include_dir::include_dir!("$CARGO_MANIFEST_DIR/npm/src"));
#[cfg(all(debug_assertions, not(feature = "embedded-adapters")))]
static BUILT_IN: Source = Source::Checkout(concat!(env!("CARGO_MANIFEST_DIR"), "/npm/src"));

#[expect(dead_code, reason = "each build has one of them")]
enum Source {
    Embedded(&'static Dir<'static>),
    Checkout(&'static str),
}

/// The embedded files, or else the folder to read them from. `UNBAKE_ADAPTERS` names another.
fn source() -> Result<&'static Dir<'static>, PathBuf> {
    match (env::var_os("UNBAKE_ADAPTERS"), &BUILT_IN) {
        (Some(folder), _) => Err(folder.into()),
        (None, Source::Checkout(folder)) => Err(folder.into()),
        (None, Source::Embedded(files)) => Ok(files),
    }
}

/// Writes all of it into the new folder `target`.
pub fn unpack(target: &Path) -> io::Result<()> {
    let source = match source() {
        Ok(files) => return fs::create_dir(target).and_then(|()| files.extract(target)),
        Err(folder) => folder,
    };
    for entry in walkdir::WalkDir::new(&source) {
        let entry = entry?;
        let copy = target.join(entry.path().strip_prefix(&source).map_err(io::Error::other)?);
        match entry.file_type().is_dir() {
            true => fs::create_dir(copy)?,
            false => fs::copy(entry.path(), copy).map(drop)?,
        }
    }
    Ok(())
}

/// The JSON files in `folder`, each with its name less `.json`, in the order of the names.
pub fn json_files(folder: &str) -> Vec<(String, Vec<u8>)> {
    let stem = |path: &Path| Some(path.file_name()?.to_str()?.strip_suffix(".json")?.to_owned());
    let mut files: Vec<_> = match source() {
        Ok(files) => {
            let entries = files.get_dir(folder).into_iter().flat_map(Dir::entries);
            let files = entries.filter_map(DirEntry::as_file);
            files.filter_map(|file| Some((stem(file.path())?, file.contents().into()))).collect()
        }
        Err(source) => {
            let entries = fs::read_dir(source.join(folder)).into_iter().flatten();
            let paths = entries.flatten().map(|entry| entry.path());
            paths.filter_map(|path| Some((stem(&path)?, fs::read(&path).ok()?))).collect()
        }
    };
    files.sort();
    files
}
