//! The precache list in a Workbox service worker: `{url: "index.html", revision: "…"}`.
//!
//! A new revision changes the worker's own bytes, which is what makes browsers install it again.

use std::{
    collections::{BTreeMap, BTreeSet},
    fs,
    ops::Range,
};

use md5::{Digest, Md5};
use memchr::memmem;
use oxc_ast::ast::{Expression, ObjectExpression};
use oxc_ast_visit::{Visit, walk};
use oxc_span::GetSpan;

use super::hex;
use crate::{
    artifact::Build,
    diagnostic::Result,
    files,
    fill::{
        base::{Base, HOME, folder_of},
        draft::Draft,
        places::{Kind, js, masked, unescape_string},
    },
    parallel,
    site::hashes,
    splice::{self, Edit},
};

pub struct Precache {
    worker: String,
    entries: Vec<Entry>,
}

struct Entry {
    name: String,
    revision: Range<usize>,
    /// The `.template` in a template's URL. The site has the filled file instead.
    template_marker: Option<Range<usize>>,
}

impl Precache {
    pub fn find_all(draft: &mut Draft, base: &Base) -> Result<Vec<Self>> {
        let names = draft.built_names().filter(|name| may_be_worker(name, draft));
        let names: Vec<_> = names.filter(|name| !is_ruled_out(name, draft.build)).collect();
        let mut lists = Vec::new();
        for name in names {
            if let Some(file) = draft.open(name)?.filter(|file| has_revision(&file.bytes)) {
                if hashes::references(&file.bytes).next().is_some() {
                    draft.naming_hashes.insert(name.into());
                }
                lists.push(name);
            }
        }
        let read = |name: &&str| Self::read(name, draft, base).transpose();
        parallel::filter_map("Reading", &lists, read).into_iter().collect()
    }

    fn read(worker: &str, draft: &Draft, base: &Base) -> Result<Option<Self>> {
        let (Some(file), edits) = (draft.open(worker)?, draft.edits(worker)) else {
            return Ok(None);
        };
        let mut finder = Finder(Vec::new());
        let text = masked(&file.bytes, edits.iter().map(|edit| edit.range.clone()));
        // What does not parse is not a worker that a browser would run.
        let _ = js::parse(&text, |program| finder.visit_program(program));
        let entries = finder.0.into_iter().map(|(url, revision)| {
            let filled = splice::splice_range(&file.bytes, url.clone(), edits);
            let mut name = base
                .name_of(&unescape_string(&String::from_utf8_lossy(&filled)), folder_of(worker));
            let marker = files::template_marker(&text[url.clone()]);
            let template_marker = marker.filter(|_| draft.templates.contains(&name)).map(|it| {
                name = files::template_output(&name);
                url.start + it.start..url.start + it.end
            });
            Entry { name, revision, template_marker }
        });
        Ok(Some(Self { worker: worker.into(), entries: entries.collect() }))
    }

    /// Gives the `changed` files new revisions. Returns the worker's name if that changes it.
    pub fn follow(&self, draft: &mut Draft, changed: &BTreeSet<String>) -> Result<Option<String>> {
        let mut edits = Vec::new();
        for entry in
            self.entries.iter().filter(|it| it.name != self.worker && changed.contains(&it.name))
        {
            let revision = hex(&Md5::digest(draft.current(&entry.name)?.unwrap_or_default()));
            edits.push(Edit::new(entry.revision.clone(), format!("\"{revision}\"")));
            edits.extend(entry.template_marker.clone().map(|marker| Edit::new(marker, "")));
        }
        if edits.is_empty() {
            return Ok(None);
        }
        let file = draft.open(&self.worker)?;
        Ok(file
            .is_some_and(|file| draft.edit(&self.worker, &file, edits))
            .then(|| self.worker.clone()))
    }
}

/// For the manifest of `build`, so that the time to start does not follow the size of its scripts.
pub fn without_precache(build: &Build, hashed: &BTreeSet<String>) -> Result<BTreeMap<String, u64>> {
    /// A smaller one takes hardly longer to read than to look at.
    const SMALLEST: usize = 16 << 10;
    let (mut draft, mut found) = (Draft::new(build), BTreeMap::new());
    draft.site.hashed = Some(hashed.clone());
    for name in build.files.keys().filter(|name| may_be_worker(name, &draft)) {
        let script = draft.original(name)?.map(|file| file.bytes).unwrap_or_default();
        if script.len() >= SMALLEST && !has_revision(&script) {
            found.insert(name.clone(), script.len() as u64);
        }
    }
    Ok(found)
}

/// Workbox may run after the capture, but a script that it writes a list into grows.
fn is_ruled_out(name: &str, build: &Build) -> bool {
    let known = build.manifest.as_ref().and_then(|manifest| manifest.without_precache.get(name));
    let length = || Some(fs::metadata(build.files.get(name)?).ok()?.len());
    known.is_some_and(|known| length() == Some(*known))
}

/// A service worker has a stable name, and lies beside the page that it controls or says what it is.
fn may_be_worker(name: &str, draft: &Draft) -> bool {
    let is_hashed = || draft.site.hashed.as_ref().is_some_and(|hashed| hashed.contains(name));
    if Kind::named(name) != Some(Kind::Js) || is_hashed() {
        return false;
    }
    let folder = folder_of(name);
    let file = name[folder.len()..].to_ascii_lowercase();
    folder.is_empty()
        || ["sw.", "service-worker", "serviceworker", "precache"].iter().any(|it| file.contains(it))
        || draft.has(&format!("{folder}{HOME}"))
}

/// Spares the parser the bundles that only use the word.
fn has_revision(text: &[u8]) -> bool {
    const KEY: &str = "revision";
    memmem::find_iter(text, KEY).any(|at| {
        let rest = &text[at + KEY.len()..];
        let rest = rest.strip_prefix(b"\"").or(rest.strip_prefix(b"'")).unwrap_or(rest);
        let value = rest.trim_ascii_start().strip_prefix(b":").map(<[u8]>::trim_ascii_start);
        matches!(value, Some([b'"' | b'\'' | b'`', ..] | [b'n', b'u', b'l', b'l', ..]))
    })
}

/// The text of each entry's URL, and its whole revision.
struct Finder(Vec<(Range<usize>, Range<usize>)>);

impl<'a> Visit<'a> for Finder {
    fn visit_object_expression(&mut self, it: &ObjectExpression<'a>) {
        let value = |key: &str| {
            let mut properties = it.properties.iter().filter_map(|it| it.as_property());
            properties.find(|it| it.key.is_specific_static_name(key)).map(|it| &it.value)
        };
        let is_text = |it: &Expression| it.is_string_literal();
        match (value("url"), value("revision")) {
            (Some(url), Some(revision))
                if is_text(url) && (is_text(revision) || revision.is_null()) =>
            {
                self.0.push((js::range(url.span().shrink(1)), js::range(revision.span())));
            }
            _ => walk::walk_object_expression(self, it),
        }
    }
}
