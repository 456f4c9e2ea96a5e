//! A private variable that a server's code names is read again when that server runs. A start is
//! expected to give it another value, as it does with `DATABASE_URL`.

use std::fs;

use aho_corasick::AhoCorasick;

use crate::capture::{outputs::Output, project};

/// Folders in a server's build that hold a copy of its code, the browser's code, or ours.
const NOT_ITS_CODE: [&str; 3] = ["standalone", "static", ".unbake"];

pub fn forget_what_the_server_reads(output: &mut Output) {
    let Output { dir, manifest, .. } = output;
    let Some(server) = &manifest.server else { return };
    let is_private = |name: &&String| {
        !manifest.has_prefix(name) && manifest.vars.get(*name).is_none_or(|var| !var.in_browser)
    };
    let names = Vec::from_iter(manifest.unexplained.keys().filter(is_private).cloned());
    let Ok(searcher) = AhoCorasick::new(names.iter().map(|name| name.trim_end_matches('*'))) else {
        return;
    };
    let others = NOT_ITS_CODE.into_iter().chain(server.public.as_deref());
    let others = Vec::from_iter(others.map(|name| dir.join(name)));
    for (path, _) in project::files(dir) {
        let is_script = path.extension().is_some_and(|it| it == "js" || it == "mjs" || it == "cjs");
        if !is_script || others.iter().any(|folder| path.starts_with(folder)) {
            continue;
        }
        let code = fs::read(path).unwrap_or_default();
        let is_in_word = |at: Option<usize>| {
            at.and_then(|at| code.get(at)).is_some_and(|c| c.is_ascii_alphanumeric() || *c == b'_')
        };
        for hit in searcher.find_overlapping_iter(&code) {
            let name = &names[hit.pattern().as_usize()];
            let ends = name.ends_with('*') || !is_in_word(Some(hit.end()));
            if ends && !is_in_word(hit.start().checked_sub(1)) {
                manifest.unexplained.remove(name);
            }
        }
    }
}
