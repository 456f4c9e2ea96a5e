//! What Next.js needs beyond any other Node server.
//!
//! The work is done in Node: by `npm/src/frameworks/next/build` during the build, and at start by
//! `npm/src/frameworks/next/server`, which the build carries.

pub mod base;
mod caches;
mod deployment;
pub mod public;

use std::{collections::BTreeMap, path::Path, process::Command};

use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};

use super::{Folder, Start};
use crate::{
    artifact::manifest::next::Details,
    diagnostic::{Diagnostic, IoContext, Report, Result},
};
pub use caches::forget_rendered;
pub use deployment::deployment;

/// The same name as in `npm/src/frameworks/next/server/prepare.cjs`.
const WANTED_BASE: &str = "UNBAKE_BASE_PATH";
/// The same name as in `npm/src/frameworks/next/server/start.cjs`.
const PUBLIC_EDITS: &str = "UNBAKE_PUBLIC_EDITS";

/// Gives `command` the base path that is asked for, and what must change in `public/`.
pub fn pass_settings(start: &Start, command: &mut Command) -> Result<()> {
    if let Some(base::Wanted { path, variable: (name, value) }) = &start.base_path {
        command.env(WANTED_BASE, path).env(name, value);
    }
    let edits = public::edits(start.dir, start.manifest, start.values)?;
    if !edits.is_empty() {
        command.env(PUBLIC_EDITS, serde_json::json!(edits).to_string());
    }
    Ok(())
}

/// The Node option that keeps a visitor's request out of cached pages, for a build with
/// `renders_on_request`. There may be no writable folder, so the code goes into the option itself.
pub fn static_page_guard() -> String {
    let code = include_str!("../../../npm/src/frameworks/next/static-page-guard.mjs");
    format!("--import data:text/javascript,{}", utf8_percent_encode(code, NON_ALPHANUMERIC))
}

/// The folders of the build that the adapter reported in `dir`.
pub fn folders(dir: &Path, details: &Details, report: &mut Report) -> Result<Vec<Folder>> {
    if let Some(site) = &details.export {
        let site = dir.join(site);
        let dir = dunce::canonicalize(&site).or_cannot("open the exported site", &site)?;
        if !details.frozen_pages.is_empty() {
            report.push(frozen_pages(&details.frozen_pages));
        }
        return Ok(vec![Folder { dir, is_site: true }]);
    }
    let copy = details.standalone.as_ref().map(|copy| dir.join(copy));
    // The command may have moved the standalone output since Next.js wrote it.
    if let Some(copy) = copy.as_ref().filter(|copy| !copy.is_dir()) {
        let message = format!("the build wrote `{}`, which is gone", copy.display());
        return Err(Diagnostic::error(message)
            .hint("move the standalone output after `unbake build` has ended")
            .into());
    }
    let dirs = [dir.to_owned()].into_iter().chain(copy);
    Ok(dirs.map(|dir| Folder { dir, is_site: false }).collect())
}

fn frozen_pages(pages: &BTreeMap<String, Vec<String>>) -> Diagnostic {
    let lines: String =
        pages.iter().map(|(page, names)| format!("\n{page}: {}", names.join(", "))).collect();
    Diagnostic::warning(format!(
        "these exported pages keep the values that they were prerendered with:{lines}"
    ))
    .hint("read the variable in an effect or an event handler of a client component")
    .hint("or build with `output: \"standalone\"`, whose server renders such pages again")
}
