//! A changed file as its source plus edits, so that memory follows the values and not the site.

use std::{
    fs,
    io::{self, Write},
    ops::Range,
    path::PathBuf,
};

use bytes::Bytes;
use xxhash_rust::xxh3::xxh3_64;

use crate::compression::Encoding;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Edit {
    /// The bytes of the source that `text` replaces.
    pub range: Range<usize>,
    pub text: Bytes,
}

impl Edit {
    pub fn new(range: Range<usize>, text: impl Into<Bytes>) -> Self {
        Self { range, text: text.into() }
    }
}

#[derive(Clone, Debug)]
pub enum Source {
    /// A file, with a digest of the bytes for which the edits were made.
    File {
        path: PathBuf,
        encoding: Option<Encoding>,
        digest: u64,
    },
    Memory(Bytes),
}

impl Source {
    /// The file at `path`, which holds `bytes` once `encoding` is undone.
    pub fn file(path: PathBuf, encoding: Option<Encoding>, bytes: &[u8]) -> Self {
        Self::File { path, encoding, digest: xxh3_64(bytes) }
    }

    pub fn read(&self) -> io::Result<Bytes> {
        let (path, encoding, digest) = match self {
            Self::File { path, encoding, digest } => (path, encoding, digest),
            Self::Memory(bytes) => return Ok(bytes.clone()),
        };
        let bytes = match encoding {
            Some(encoding) => encoding.decode(path)?,
            None => fs::read(path)?,
        };
        // In other bytes, a value would land in a place that it was not escaped for.
        if xxh3_64(&bytes) != *digest {
            return Err(io::Error::other("the file changed after it was configured"));
        }
        Ok(bytes.into())
    }
}

#[derive(Clone, Debug)]
pub struct Spliced {
    pub source: Source,
    /// In order, and without overlaps.
    pub edits: Vec<Edit>,
}

impl Spliced {
    pub fn generated(bytes: impl Into<Bytes>) -> Self {
        Self { source: Source::Memory(bytes.into()), edits: Vec::new() }
    }

    pub fn read(&self) -> io::Result<Bytes> {
        let source = self.source.read()?;
        Ok(if self.edits.is_empty() { source } else { splice(&source, &self.edits).into() })
    }

    pub fn write_to(&self, out: &mut dyn Write) -> io::Result<()> {
        let source = self.source.read()?;
        pieces(&source, 0..source.len(), &self.edits).try_for_each(|piece| out.write_all(piece))
    }
}

pub fn splice(source: &[u8], edits: &[Edit]) -> Vec<u8> {
    splice_range(source, 0..source.len(), edits)
}

/// What `range` of `source` becomes, by the edits that lie inside it.
pub fn splice_range(source: &[u8], range: Range<usize>, edits: &[Edit]) -> Vec<u8> {
    pieces(source, range, edits).collect::<Vec<_>>().concat()
}

fn pieces<'a>(
    source: &'a [u8],
    range: Range<usize>,
    edits: &'a [Edit],
) -> impl Iterator<Item = &'a [u8]> {
    let edits = &edits[edits.partition_point(|edit| edit.range.start < range.start)..];
    let edits = &edits[..edits.partition_point(|edit| edit.range.end <= range.end)];
    let last = edits.last().map_or(range.start, |edit| edit.range.end);
    let mut from = range.start;
    let edited = edits.iter().flat_map(move |edit| {
        let kept = std::mem::replace(&mut from, edit.range.end)..edit.range.start;
        [&source[kept], &edit.text[..]]
    });
    edited.chain([&source[last..range.end]])
}

/// Whether one of `edits` touches `range`.
pub fn overlaps(edits: &[Edit], range: &Range<usize>) -> bool {
    let next = edits.partition_point(|edit| edit.range.end <= range.start);
    edits.get(next).is_some_and(|edit| edit.range.start < range.end)
}

/// Adds `more`, which do not overlap each other, to `edits`. One for the same range as an earlier
/// edit replaces it, and one that otherwise overlaps is dropped. Returns whether anything changed.
pub fn merge(edits: &mut Vec<Edit>, more: Vec<Edit>) -> bool {
    let (mut added, mut changed) = (Vec::new(), false);
    for edit in more {
        match edits.binary_search_by_key(&order(&edit), order) {
            Ok(at) => {
                changed |= std::mem::replace(&mut edits[at].text, edit.text.clone()) != edit.text
            }
            Err(_) if overlaps(edits, &edit.range) => {}
            Err(_) => added.push(edit),
        }
    }
    changed |= !added.is_empty();
    edits.append(&mut added);
    edits.sort_by_key(order);
    changed
}

fn order(edit: &Edit) -> (usize, usize) {
    (edit.range.start, edit.range.end)
}
