//! Brings up to date the hashes in `integrity` attributes and in a Content-Security-Policy.

use std::{
    collections::{BTreeMap, BTreeSet},
    iter,
    ops::Range,
};

use crate::{
    artifact::is_page,
    diagnostic::Result,
    fill::{
        draft::Draft,
        places::{html::Page, masked},
    },
    site::hashes::{Algorithm, Hashes, references},
    splice::{self, Edit},
};

/// The inline scripts and styles of a page that change, and whether each is in an attribute.
#[derive(Debug)]
pub struct InlineCode(Vec<(Range<usize>, bool)>);

impl InlineCode {
    /// The code in `page` around the `changes`, which are in order.
    pub fn around(page: &[u8], changes: impl IntoIterator<Item = Range<usize>>) -> Self {
        let changes: Vec<_> = changes.into_iter().map(|range| Edit::new(range, "")).collect();
        let text = masked(page, []);
        let page = Page::parse(&text);
        Self(page.inline_code(&text).filter(|(code, _)| splice::overlaps(&changes, code)).collect())
    }

    /// Adds to `hashes` what `edits` make of the code.
    pub fn hash(&self, page: &[u8], edits: &[Edit], hashes: &mut Hashes) {
        for (old, new) in self.texts(page, &[]).zip(self.texts(page, edits)) {
            hashes.insert(Algorithm::ALL, old.as_bytes(), new.as_bytes());
        }
    }

    /// The same for a page that was rendered again, if its scripts and styles still pair up.
    fn hash_rendered(built: &[u8], page: &[u8], edits: &[Edit], hashes: &mut Hashes) {
        let [old, new] = [built, page].map(|it| Self::around(it, iter::once(0..it.len())));
        let pairs = old.texts(built, &[]).zip(new.texts(page, edits));
        for (old, new) in pairs.filter(|(a, b)| a != b && old.0.len() == new.0.len()) {
            hashes.insert(Algorithm::ALL, old.as_bytes(), new.as_bytes());
        }
    }

    /// Browsers hash the text as their HTML parser passes it on.
    fn texts(&self, page: &[u8], edits: &[Edit]) -> impl Iterator<Item = String> {
        self.0.iter().map(|(range, is_attribute)| {
            let bytes = splice::splice_range(page, range.clone(), edits);
            let text = String::from_utf8_lossy(&bytes).replace("\r\n", "\n").replace('\r', "\n");
            if *is_attribute { html_escape::decode_html_entities(&text).into_owned() } else { text }
        })
    }
}

/// The hashes that a site's files name.
pub struct Integrity {
    /// The files that name each hash.
    named: BTreeMap<String, BTreeSet<String>>,
    algorithms: BTreeSet<Algorithm>,
}

impl Integrity {
    pub fn find(draft: &Draft) -> Result<Self> {
        // Filling has not read every file, if only marks and templates were looked for.
        let is_likely = |name: &&str| !name.contains('/') && (is_page(name) || *name == "_headers");
        let mut names: BTreeSet<_> = draft.built_names().filter(is_likely).collect();
        names.retain(|name| !draft.build.marked.contains_key(*name));
        names.extend(draft.naming_hashes.iter().map(String::as_str));
        let mut integrity = Self { named: BTreeMap::new(), algorithms: BTreeSet::new() };
        for name in names {
            let Some(file) = draft.open(name)? else { continue };
            for hash in references(&file.bytes).map(|range| &file.bytes[range]) {
                integrity.algorithms.extend(Algorithm::read(hash).map(|(algorithm, _)| algorithm));
                let hash = String::from_utf8_lossy(hash).into_owned();
                integrity.named.entry(hash).or_default().insert(name.into());
            }
        }
        Ok(integrity)
    }

    /// Updates the hashes of the `changed` files. Returns the files that this changes in turn.
    pub fn follow(
        &self,
        draft: &mut Draft,
        changed: &BTreeSet<String>,
    ) -> Result<BTreeSet<String>> {
        let mut hashes = Hashes::default();
        for name in changed {
            if is_page(name) {
                let (Some(page), edits) = (draft.open(name)?, draft.edits(name)) else { continue };
                let code = InlineCode::around(&page.bytes, edits.iter().map(|it| it.range.clone()));
                code.hash(&page.bytes, edits, &mut hashes);
                if draft.build.rendered.files.contains_key(name)
                    && let Some(built) = draft.original(name)?
                {
                    InlineCode::hash_rendered(&built.bytes, &page.bytes, edits, &mut hashes);
                }
            } else if !self.algorithms.is_empty()
                && let (Some(old), Some(new)) = (draft.original(name)?, draft.current(name)?)
            {
                hashes.insert(self.algorithms.iter().copied(), &old.bytes, &new);
            }
        }
        let names: BTreeSet<_> =
            hashes.0.keys().filter_map(|old| self.named.get(old)).flatten().collect();
        let mut next = BTreeSet::new();
        for name in names {
            let Some(file) = draft.open(name)? else { continue };
            if draft.edit(name, &file, hashes.edits(&file.bytes, references(&file.bytes))) {
                next.insert(name.clone());
            }
        }
        draft.site.hashes.0.append(&mut hashes.0);
        Ok(next)
    }
}
