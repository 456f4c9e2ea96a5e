//! Finds values in the index of Pagefind, the search of Starlight and many other static sites.
//!
//! Pagefind copies the text of each page into a compressed file. A start changes the page but not that
//! copy, so a search would still show the build's value.

use std::{
    collections::BTreeMap,
    fs::{self, File},
    io::Read,
    path::{Path, PathBuf},
    time::SystemTime,
};

use memchr::memmem;

use super::{
    outputs::Output,
    project,
    search::{is_distinctive, spellings, stands_alone},
};

/// Bytes of one page's text to search, at most.
const LONGEST_PAGE: u64 = 16 << 20;
/// What authors write pages in. A bundler's list of modules leaves most of these files out.
const CONTENT: [&str; 5] = ["md", "mdx", "mdoc", "markdown", "html"];

/// Marks a variable as fixed if the index holds its value, and no source file spells that value out.
/// `files` are the site's, and the build began at `start`.
pub fn fix_indexed_values(
    files: &BTreeMap<String, PathBuf>,
    output: &mut Output,
    start: SystemTime,
) {
    let mut wanted = Vec::from_iter(output.values.iter().filter(|(name, seen)| {
        output.manifest.vars.contains_key(*name) && is_distinctive(&seen.value, false)
    }));
    let mut found = Vec::new();
    for (_, path) in files.iter().filter(|(name, _)| name.ends_with(".pf_fragment")) {
        if wanted.is_empty() {
            break;
        }
        let text = indexed_text(path).unwrap_or_default();
        found.extend(wanted.extract_if(.., |(_, seen)| holds(text.as_bytes(), &seen.value)));
    }
    if found.is_empty() {
        return;
    }

    let content = project::files(&output.root).filter(|(path, written)| {
        // A README beside package.json often shows the values, and is no page.
        *written <= start
            && path.parent() != Some(&output.root)
            && path.extension().is_some_and(|own| CONTENT.iter().any(|it| own == *it))
    });
    for source in content.map(|(path, _)| path).chain(output.sources.iter().cloned()) {
        let text = fs::read(source).unwrap_or_default();
        found.retain(|(_, seen)| !holds(&text, &seen.value));
    }
    for name in Vec::from_iter(found.into_iter().map(|(name, _)| name.clone())) {
        output.fix(&name, "Pagefind's search index holds its value".into(), false);
    }
}

/// The text, title and filters that Pagefind keeps of a page. Its URL is left out.
fn indexed_text(path: &Path) -> Option<String> {
    let mut text = String::new();
    let unpacked = flate2::read::GzDecoder::new(File::open(path).ok()?);
    unpacked.take(LONGEST_PAGE).read_to_string(&mut text).ok()?;
    let page: serde_json::Value = serde_json::from_str(text.strip_prefix("pagefind_dcd")?).ok()?;
    Some(["content", "meta", "filters"].map(|key| page[key].to_string()).concat())
}

fn holds(text: &[u8], value: &str) -> bool {
    spellings(value).iter().any(|spelling| {
        memmem::find_iter(text, spelling).any(|at| stands_alone(text, &(at..at + spelling.len())))
    })
}
