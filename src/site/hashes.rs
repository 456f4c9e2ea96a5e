//! Hashes as `integrity` attributes and a Content-Security-Policy spell them.

use std::{collections::BTreeMap, ops::Range};

use base64::prelude::*;
use memchr::memmem;
use sha2::{Digest, Sha256, Sha384, Sha512};

use crate::splice::{self, Edit};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Algorithm {
    Sha256,
    Sha384,
    Sha512,
}

impl Algorithm {
    pub const ALL: [Self; 3] = [Self::Sha256, Self::Sha384, Self::Sha512];

    /// The algorithm of the hash that `text` begins with, and that hash's length.
    pub fn read(text: &[u8]) -> Option<(Self, usize)> {
        let (algorithm, digits) = match text.get(..7)? {
            b"sha256-" => (Self::Sha256, 44),
            b"sha384-" => (Self::Sha384, 64),
            b"sha512-" => (Self::Sha512, 88),
            _ => return None,
        };
        let is_base64 = |byte: &u8| byte.is_ascii_alphanumeric() || b"+/=".contains(byte);
        text.get(7..7 + digits)?.iter().all(is_base64).then_some((algorithm, 7 + digits))
    }

    fn hash(self, bytes: &[u8]) -> String {
        match self {
            Self::Sha256 => format!("sha256-{}", BASE64_STANDARD.encode(Sha256::digest(bytes))),
            Self::Sha384 => format!("sha384-{}", BASE64_STANDARD.encode(Sha384::digest(bytes))),
            Self::Sha512 => format!("sha512-{}", BASE64_STANDARD.encode(Sha512::digest(bytes))),
        }
    }
}

/// Where `text` names a hash.
pub fn references(text: &[u8]) -> impl Iterator<Item = Range<usize>> {
    let starts = memmem::find_iter(text, "sha");
    starts.filter_map(|at| Some(at..at + Algorithm::read(&text[at..])?.1))
}

/// The new hash for each old one, both spelled like `sha256-…`.
#[derive(Clone, Debug, Default)]
pub struct Hashes(pub BTreeMap<String, String>);

impl Hashes {
    pub fn insert(
        &mut self,
        algorithms: impl IntoIterator<Item = Algorithm>,
        old: &[u8],
        new: &[u8],
    ) {
        self.0.extend(algorithms.into_iter().map(|it| (it.hash(old), it.hash(new))));
    }

    /// The edits that bring the `references` in `text` up to date.
    pub fn edits(
        &self,
        text: &[u8],
        references: impl IntoIterator<Item = Range<usize>>,
    ) -> Vec<Edit> {
        let edit = |range: Range<usize>| {
            let new = self.0.get(str::from_utf8(&text[range.clone()]).ok()?)?;
            Some(Edit::new(range, new.clone()))
        };
        references.into_iter().filter_map(edit).collect()
    }

    /// A header's value, with each old hash replaced.
    pub fn rewrite(&self, text: &str) -> String {
        let edits = self.edits(text.as_bytes(), references(text.as_bytes()));
        String::from_utf8_lossy(&splice::splice(text.as_bytes(), &edits)).into_owned()
    }
}
