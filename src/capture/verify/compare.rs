//! Compares two outputs before their marks were filled. Hashes in names and times do not count.

use std::{
    cmp::Reverse,
    collections::{BTreeMap, BTreeSet},
    ops::Range,
    sync::LazyLock,
};

use aho_corasick::{AhoCorasick, MatchKind};
use memchr::memmem;
use regex::bytes::Regex;

use super::changes::Change;
use crate::{
    artifact::Build,
    capture::{
        Captured,
        diff::Words,
        public,
        search::{spellings, stands_alone},
    },
    diagnostic::{IoContext, Result},
};

/// These only repeat other files.
const DERIVED: [&str; 7] = [".map", ".gz", ".br", ".zst", ".zip", ".tgz", ".tar"];
/// The key of a word that may differ, and of one that is some variable's value.
const ANY: &[u8] = b"\0any";
const VALUE: &[u8] = b"\0value";
/// A difference this close to another is part of it.
const NEAR: usize = 48;

/// Times, marks, and the hashes that are brought up to date at start.
static MAY_DIFFER: LazyLock<Option<Regex>> = LazyLock::new(|| {
    let patterns = [
        r"\d{4}[-/]\d\d?[-/]\d\d?([T ]\d\d?:\d\d(:\d\d(\.\d+)?)?)?",
        r"\d\d?:\d\d:\d\d",
        r"\b([12]\d{9}(\d{3})?|0x[12][0-9a-f]{10})\b",
        r#"revision["']?:\s*["'][0-9a-f]{32}"#,
        // A script's version and hash, added to its URL so that browsers ask for it again.
        r"\.js\?v=[\d.]+-[0-9a-f]{8,}\b",
        r"__unbake_[0-9a-f]{12}__",
        r"sha(256|384|512)-[\w+/=]{44,}",
    ];
    Regex::new(&format!("(?-u){}", patterns.join("|"))).ok()
});

pub struct Tree {
    files: BTreeMap<String, Vec<u8>>,
    /// The files that must not change, since browsers keep them for ever.
    hashed: BTreeSet<String>,
}

/// Where the first build has a variable's value, and the other one has the other value.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Place {
    pub start: usize,
    pub end: usize,
    pub name: String,
}

pub struct Difference {
    pub file: String,
    /// In the first build's file.
    range: Range<usize>,
    /// The variables whose other values show in it.
    pub names: Vec<String>,
}

#[derive(Default)]
pub struct Comparison {
    pub places: Vec<(String, Place)>,
    pub differences: Vec<Difference>,
}

impl Difference {
    pub fn is_near(&self, other: &Self) -> bool {
        let (a, b) = (&self.range, &other.range);
        // A file that only the other build has may have a random name.
        let is_same_file = self.file == other.file || a.start == usize::MAX;
        is_same_file
            && a.start <= b.end.saturating_add(NEAR)
            && b.start <= a.end.saturating_add(NEAR)
    }
}

impl Tree {
    pub fn read(captured: &Captured) -> Result<Self> {
        let (files, hashed) = match captured.site {
            Some(_) => (Build::open(&captured.dir)?.files, captured.output.manifest.hashed.clone()),
            // Nothing fills marks in the files that such a server sends.
            None if captured.output.manifest.next.is_none() => {
                let mut files = public::of(&captured.output);
                // It lists the hashes of pages, which hold the values.
                files.retain(|name, _| !name.ends_with("/ngsw.json"));
                (files.clone(), files.into_keys().collect())
            }
            None => {
                let mut files = public::listed(&captured.dir.join("static"), "static/");
                let hashed = files.keys().cloned().collect();
                files.extend(public::of(&captured.output));
                (files, hashed)
            }
        };
        // A start renders prerendered pages again.
        let own = files.into_iter().filter(|(name, _)| {
            !DERIVED.iter().any(|it| name.ends_with(it))
                && !captured.output.manifest.is_prerendered(name)
        });
        let read = own
            .map(|(name, path)| Ok((name, captured.output.read(&path).or_cannot("read", &path)?)));
        Ok(Self { files: read.collect::<Result<_>>()?, hashed })
    }

    pub fn compare(&self, other: &Self, changes: &[&Change]) -> Comparison {
        let (mut gone, mut new) = (self.names_not_in(other), other.names_not_in(self));
        let hashes = gone.iter().map(|name| hashes_in(name, other));
        let hashes = hashes.chain(new.iter().map(|name| hashes_in(name, self))).flatten();
        let reader = Reader::new(hashes.collect(), changes);
        let mut result = Comparison::default();
        let mut add = |name: &str, other_name: &str| {
            let (old, new) = (&self.files[name], &other.files[other_name]);
            // A plugin may name a file by a hash of its own. The file keeps the first build's name,
            // and is not cached as immutable, since the manifest does not list it as hashed.
            let in_name = reader.traced(other_name.as_bytes());
            let can_follow = !self.hashed.contains(name) && in_name.is_empty();
            if old != new {
                reader.compare(name, old, new, can_follow, &mut result);
            }
            if !in_name.is_empty() {
                let (file, range) = (name.into(), 0..0);
                result.differences.push(Difference { file, range, names: in_name });
            }
        };
        self.files.keys().filter(|it| other.files.contains_key(*it)).for_each(|it| add(it, it));

        // A name changes with the file's content, and with the name of any file that it loads.
        let digest = |tree: &Self, name: &str| {
            xxhash_rust::xxh3::xxh3_128(&reader.words(&tree.files[name]).keys.concat())
        };
        let mut by_content: BTreeMap<_, Vec<_>> = BTreeMap::new();
        new.drain(..)
            .for_each(|name| by_content.entry(digest(other, name)).or_default().push(name));
        gone.retain(|name| {
            let counterpart = by_content.get_mut(&digest(self, name)).and_then(Vec::pop);
            counterpart.inspect(|counterpart| add(name, counterpart)).is_none()
        });
        new.extend(by_content.into_values().flatten());
        gone.retain(|name| {
            let kind = |name: &str| name.rsplit('.').next().map(String::from);
            let alike = (0..new.len()).filter(|at| kind(new[*at]) == kind(name));
            let counterpart = alike.min_by_key(|at| {
                let shared = name.bytes().zip(new[*at].bytes()).take_while(|(a, b)| a == b);
                let sizes = self.files[*name].len().abs_diff(other.files[new[*at]].len());
                (sizes / NEAR, Reverse(shared.count()), sizes)
            });
            counterpart.inspect(|at| add(name, new.swap_remove(*at))).is_none()
        });

        let whole = |name: &str, range, text: &[u8]| Difference {
            file: name.into(),
            range,
            names: reader.traced(&[name.as_bytes(), text].concat()),
        };
        result.differences.extend(gone.iter().map(|name| whole(name, 0..0, b"")));
        let nowhere = usize::MAX..usize::MAX;
        result
            .differences
            .extend(new.iter().map(|it| whole(it, nowhere.clone(), &other.files[*it])));
        result
    }

    fn names_not_in(&self, other: &Self) -> Vec<&str> {
        self.files
            .keys()
            .filter(|name| !other.files.contains_key(*name))
            .map(String::as_str)
            .collect()
    }
}

/// The parts of `name` that may be a hash or a build id, given that `other` has no such file.
fn hashes_in<'n>(name: &'n str, other: &Tree) -> Vec<&'n str> {
    const SHORTEST: usize = 8;

    let (folder, file) = name.rsplit_once('/').unwrap_or(("", name));
    let inside = format!("{folder}/");
    let first = other.files.range(inside.clone()..).next();
    if !folder.is_empty() && !first.is_some_and(|(it, _)| it.starts_with(&inside)) {
        return folder.rsplit('/').take(1).filter(|id| id.len() >= SHORTEST).collect();
    }
    let stem = file.rsplit_once('.').map_or(file, |(stem, _)| stem);
    // webpack's runtime lists the hashes without their names.
    let is_hex = |part: &&str| part.len() >= 5 && part.bytes().all(|it| it.is_ascii_hexdigit());
    let hex = stem.split(['.', '-']).filter(is_hex);
    hex.chain(Some(stem).filter(|stem| stem.len() >= SHORTEST)).collect()
}

/// Reads files as words, of which hashes and values are one each.
struct Reader<'a> {
    changes: &'a [&'a Change],
    hashes: Option<AhoCorasick>,
    values: Option<AhoCorasick>,
}

impl<'a> Reader<'a> {
    fn new(hashes: Vec<&str>, changes: &'a [&'a Change]) -> Self {
        let mut builder = AhoCorasick::builder();
        builder.match_kind(MatchKind::LeftmostLongest);
        let values = changes.iter().flat_map(|it| it.built.iter().chain([&it.other]));
        let values = values.filter(|value| !value.is_empty()).flat_map(|value| spellings(value));
        // A name that holds a value is no hash.
        let traces = || changes.iter().filter_map(|change| change.trace.as_deref());
        let hashes = hashes.into_iter().filter(|hash| !traces().any(|trace| hash.contains(trace)));
        Self { changes, hashes: builder.build(hashes).ok(), values: builder.build(values).ok() }
    }

    fn words<'t>(&self, text: &'t [u8]) -> Words<'t> {
        let hashes = self.hashes.iter().flat_map(|it| it.find_iter(text)).map(|it| it.range());
        let times = MAY_DIFFER.iter().flat_map(|it| it.find_iter(text)).map(|it| it.range());
        let values = self.values.iter().flat_map(|it| it.find_iter(text)).map(|it| it.range());
        let values = values.filter(|range| stands_alone(text, range)).map(|range| (range, VALUE));
        let mut spans: Vec<_> =
            values.chain(hashes.chain(times).map(|range| (range, ANY))).collect();
        spans.sort_by_key(|(range, _)| (range.start, Reverse(range.end)));
        spans.dedup_by(|later, kept| later.0.start < kept.0.end);
        Words::new(text, spans)
    }

    /// The variables whose other values show in `text`, in whatever encoding.
    fn traced(&self, text: &[u8]) -> Vec<String> {
        let shows = |trace: &String| memmem::find(text, trace.as_bytes()).is_some();
        let shown = self.changes.iter().filter(|it| it.trace.as_ref().is_some_and(shows));
        shown.map(|change| change.name.clone()).collect()
    }

    /// The one variable that turns `old` into `new`, if it is only that value which differs.
    fn cause(&self, old: &[u8], new: &[u8]) -> Option<&'a Change> {
        let spells =
            |value: &str, text: &[u8]| spellings(value).iter().any(|it| it.as_bytes() == text);
        let mut causes = self.changes.iter().filter(|change| {
            spells(&change.other, new)
                && match change.built.as_deref() {
                    Some(built) => spells(built, old),
                    // What stands there is a fallback, unless it is markup or code.
                    None => change.trace.is_some() && !old.iter().any(|it| b"\"'<>".contains(it)),
                }
        });
        causes.next().filter(|_| causes.next().is_none()).copied()
    }

    fn compare(
        &self,
        file: &str,
        old: &[u8],
        new: &[u8],
        can_follow: bool,
        result: &mut Comparison,
    ) {
        let mut pairs = Vec::new();
        if memchr::memchr(0, old).is_some() {
            pairs.push((0..old.len(), 0..new.len()));
        } else {
            let (before, after) = (self.words(old), self.words(new));
            for stretch in before.compare(&after) {
                if !stretch.is_equal {
                    pairs.push((before.bytes(&stretch.old), after.bytes(&stretch.new)));
                    continue;
                }
                let values =
                    stretch.old.zip(stretch.new).filter(|(at, _)| before.keys[*at] == VALUE);
                pairs.extend(
                    values.map(|(a, b)| (before.bytes(&(a..a + 1)), after.bytes(&(b..b + 1)))),
                );
            }
        }
        for (range, other) in pairs.into_iter().filter(|(a, b)| old[a.clone()] != new[b.clone()]) {
            let names = match self.cause(&old[range.clone()], &new[other.clone()]) {
                Some(Change { name, .. }) if can_follow => {
                    let place = Place { start: range.start, end: range.end, name: name.clone() };
                    result.places.push((file.into(), place));
                    continue;
                }
                _ => self.traced(&new[other]),
            };
            result.differences.push(Difference { file: file.into(), range, names });
        }
    }
}
