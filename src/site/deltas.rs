//! Deltas between releases, by Compression Dictionary Transport (RFC 9842).
//!
//! A browser keeps `index-OLD.js` as the dictionary for the pattern `index-*.js`. When it asks for
//! `index-NEW.js`, it names that dictionary, and can be sent only the difference.

use std::{
    cmp::Reverse,
    collections::BTreeMap,
    fs, io,
    path::{Path, PathBuf},
};

use sha2::{Digest as _, Sha256};
use zstd::zstd_safe::{self, CCtx, CParameter};

use super::names;
use crate::{
    artifact::{hex, manifest::PRIVATE_DIR},
    compression::{self, Digest, Effort, Encoding},
};

/// The first bytes of a `dcz` answer. The dictionary's hash follows.
const MAGIC: [u8; 8] = [0x5e, 0x2a, 0x4d, 0x18, 0x20, 0x00, 0x00, 0x00];
/// On a patch release of n8n, level 16 took seven times as long, for 5% fewer bytes.
const LEVEL: i32 = 9;
/// From this size on, the tables of [`LEVEL`] cannot hold all of a dictionary.
const LARGE_DICTIONARY: usize = 2 << 20;
/// A dictionary that is this many times larger than a file is not its earlier version. Where all
/// chunks have one pattern, each would otherwise cost the time to index the largest.
const MOST_SHRINKING: u64 = 16;

/// The SHA-256 by which a browser names a dictionary.
pub type DictionaryHash = [u8; 32];

/// The hashed files of one release, by their names in the site.
pub type Assets<'a> = BTreeMap<&'a str, &'a Path>;

/// A file of today's release, and the earlier files that a browser may have in its place.
#[derive(Debug, PartialEq, Eq)]
pub struct Job {
    pub name: String,
    pub len: u64,
    path: PathBuf,
    dictionaries: Vec<PathBuf>,
}

pub struct Delta {
    pub dictionary: DictionaryHash,
    pub bytes: Vec<u8>,
}

/// The URL pattern that the hashed file `name` shares with its later versions, relative to its own
/// folder. `None` unless it is a script, a style sheet or WebAssembly.
pub fn pattern(name: &str) -> Option<String> {
    let (stem, extension) = name.rsplit('/').next()?.rsplit_once('.')?;
    matches!(extension, "js" | "mjs" | "cjs" | "css" | "wasm").then_some(())?;
    let hash = names::place_of_hash(stem);
    let mut pattern = String::new();
    for c in format!("{}*{}.{extension}", &stem[..hash.start], &stem[hash.end..]).chars() {
        // Other characters have a meaning in a pattern, or several spellings in a URL.
        if c.is_ascii_alphanumeric() || "._~-".contains(c) {
            pattern.push(c);
        } else if !pattern.ends_with('*') {
            pattern.push('*');
        }
    }
    Some(pattern)
}

/// The folder and the pattern of `name`.
fn family(name: &str) -> Option<(&str, String)> {
    Some((name.rsplit_once('/').map_or("", |(folder, _)| folder), pattern(name)?))
}

/// The files that a release offers as dictionaries. A browser keeps only one for each pattern, so
/// of several `index-*.js`, that is the largest.
pub fn dictionaries<'a>(release: &Assets<'a>) -> BTreeMap<(&'a str, String), &'a str> {
    let mut families = BTreeMap::<_, Vec<_>>::new();
    for (&name, &path) in release {
        if let Some(family) = family(name) {
            families.entry(family).or_default().push((name, path));
        }
    }
    let largest = |members: Vec<(&'a str, &Path)>| match members[..] {
        [(only, _)] => Some(only),
        _ => members.into_iter().max_by_key(|(_, path)| len_of(path)).map(|(name, _)| name),
    };
    families.into_iter().filter_map(|(family, members)| Some((family, largest(members)?))).collect()
}

/// Whether a file of this size is worth a delta, and small enough to hold in memory.
pub fn suits(len: u64) -> bool {
    (compression::SMALLEST..=compression::LARGEST).contains(&len)
}

fn len_of(path: &Path) -> u64 {
    fs::metadata(path).map_or(0, |found| found.len())
}

/// The deltas that visitors of the `earlier` releases can use, the largest file first.
pub fn plan(today: &Assets, earlier: &[Assets]) -> Vec<Job> {
    let offered: Vec<_> = earlier.iter().map(dictionaries).collect();
    let job = |(&name, &path): (&&str, &&Path)| {
        let family = family(name)?;
        // The visitors of a release that had this very file do not ask for it again.
        let lacking = earlier.iter().zip(&offered).filter(|(files, _)| !files.contains_key(name));
        let mut found: Vec<_> = lacking
            .filter_map(|(files, offered)| files.get_key_value(offered.get(&family)?))
            .collect();
        let len = found.first().map(|_| len_of(path)).filter(|len| suits(*len))?;
        found.retain(|(_, path)| suits(len_of(path)) && len_of(path) <= len * MOST_SHRINKING);
        found.sort();
        found.dedup_by_key(|(name, _)| *name);
        found.first()?;
        let dictionaries = found.into_iter().map(|(_, path)| path.to_path_buf()).collect();
        Some(Job { name: name.into(), len, path: path.into(), dictionaries })
    };
    let mut jobs: Vec<_> = today.iter().filter_map(job).collect();
    jobs.sort_by_key(|job| Reverse(job.len));
    jobs
}

impl Job {
    /// The digest of the file, and those of its deltas that are smaller than brotli's result.
    pub fn run(&self) -> io::Result<(Digest, Vec<Delta>)> {
        let content = fs::read(&self.path)?;
        let deltas = self.dictionaries.iter().map(|path| encode(&content, &fs::read(path)?));
        let mut deltas = deltas.collect::<io::Result<Vec<_>>>()?;
        // Most deltas are far smaller than any code gets by brotli, which takes longer than they do.
        if deltas.iter().any(|delta| delta.bytes.len() > content.len() / 20) {
            let brotli = Encoding::Brotli.encode(&content, Effort::Quick)?;
            deltas.retain(|delta| delta.bytes.len() < brotli.len());
        }
        Ok((Digest::of(&content), deltas))
    }
}

/// `content` in the coding `dcz`.
fn encode(content: &[u8], dictionary: &[u8]) -> io::Result<Delta> {
    let failed = |code| io::Error::other(zstd_safe::get_error_name(code));
    let mut context = CCtx::try_create().ok_or(io::ErrorKind::OutOfMemory)?;
    let parameters = [
        CParameter::CompressionLevel(LEVEL),
        CParameter::WindowLog(largest_window(dictionary.len()).ilog2()),
        CParameter::EnableLongDistanceMatching(dictionary.len() >= LARGE_DICTIONARY),
    ];
    for parameter in parameters {
        context.set_parameter(parameter).map_err(failed)?;
    }
    let mut frame = Vec::with_capacity(zstd_safe::compress_bound(content.len()));
    context.compress_with_prefix(&mut frame, content, dictionary).map_err(failed)?;
    let dictionary: DictionaryHash = Sha256::digest(dictionary).into();
    Ok(Delta { dictionary, bytes: [&MAGIC[..], &dictionary, &frame].concat() })
}

/// A browser may refuse a larger window than this (RFC 9842, section 5).
fn largest_window(dictionary: usize) -> usize {
    (dictionary + dictionary / 4).clamp(8 << 20, 128 << 20)
}

/// Where `unbake image` puts the deltas, in a site's folder.
pub fn stored_folder() -> String {
    format!("{PRIVATE_DIR}/deltas")
}

/// The folder of the stored deltas that decode to `content`. Named by its bytes, none can be stale.
pub fn stored_folder_of(content: Digest) -> String {
    format!("{}/{:032x}", stored_folder(), content.hash)
}

impl Delta {
    /// Its name in [`stored_folder_of`].
    pub fn file_name(&self) -> String {
        format!("{}.dcz", hex(&self.dictionary))
    }

    /// The reverse of [`Self::file_name`].
    pub fn dictionary_in(file_name: &str) -> Option<DictionaryHash> {
        let digits = file_name.strip_suffix(".dcz")?;
        let byte = |at| u8::from_str_radix(digits.get(at..at + 2)?, 16).ok();
        (0..digits.len()).step_by(2).map(byte).collect::<Option<Vec<_>>>()?.try_into().ok()
    }
}

#[cfg(test)]
mod tests {
    use std::io::Read;

    use super::*;

    #[test]
    fn a_pattern_has_a_star_for_the_hash() {
        for (name, expected) in [
            ("assets/index-BXk3f9aZ.js", "index-*.js"),
            ("assets/date-picker-B_x-9aQz.css", "date-picker-*.css"),
            ("assets/index-abcdefgh.js", "index-*.js"),
            ("static/js/787.28cb0dcd.chunk.js", "787.*.chunk.js"),
            ("main.3f2a9c1b.polyfill.js", "main.*.polyfill.js"),
            ("assets/js/0e384e19.a3f1c2d4.js", "0e384e19.*.js"),
            ("app.3f2a9.wasm", "app.*.wasm"),
            ("_nuxt/B-k3f9aZ.js", "*.js"),
            ("_next/static/chunks/pages/[id]-0e384e19a3f1c2d4.js", "*id*-*.js"),
            ("a\"(é):b+-BXk3f9aZ.js", "a*b*-*.js"),
            ("ééééé.js", "*.js"),
        ] {
            assert_eq!(pattern(name).as_deref(), Some(expected), "{name}");
        }
        assert_eq!(pattern("assets/index-BXk3f9aZ.js.map"), None);
    }

    #[test]
    fn a_large_delta_is_small_and_keeps_to_the_window_that_browsers_allow() {
        let noise = (0..9u32 << 17).map(|n| xxhash_rust::xxh3::xxh3_64(&n.to_le_bytes()));
        let old: Vec<_> = noise.flat_map(u64::to_le_bytes).collect();
        let new = [b"changed", &old[..6 << 20], &vec![b' '; 6 << 20]].concat();
        let Delta { bytes, dictionary } = encode(&new, &old).unwrap();
        assert!(bytes.len() < 10_000, "{}", bytes.len());
        assert_eq!(bytes[8..40], dictionary);

        let mut decoder = zstd::Decoder::with_ref_prefix(&bytes[40..], &old).unwrap();
        decoder.window_log_max(23).unwrap();
        let mut decoded = Vec::new();
        decoder.read_to_end(&mut decoded).unwrap();
        assert!(decoded == new);
    }
}
