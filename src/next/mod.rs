//! Next.js: what its capture adds to a manifest, and starting its server with new values.
//!
//! The work is done in Node: by `npm/src/frameworks/next/build` during the build, and at start by
//! `npm/src/frameworks/next/server`, which the build carries under `.unbake/`.

mod base;
mod carried;
mod find;
mod reach;
mod render;
mod rendered;
mod start;

use std::{
    collections::BTreeMap,
    path::{Path, PathBuf},
};

use serde::{Deserialize, Serialize};

use crate::{
    build::Manifest,
    diagnostic::{Diagnostic, IoContext, Report, Result},
};
pub use base::{Wanted as WantedBase, wanted as wanted_base};
pub use find::{find, find_in_command};
pub use reach::{reach, summary};
pub use render::render;
pub use rendered::forget_rendered;
pub use start::Start;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", default)]
pub struct Details {
    /// `basePath` from next.config: empty, or `/docs`.
    pub base_path: String,
    /// The variable that next.config takes it from, if a start can choose another.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub base_variable: Option<base::Variable>,
    /// Of the code that a server's build carries. The first release wrote none.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub revision: Option<u32>,
    /// Whether the app has a page in the Pages Router, whose client must know the rewrites.
    pub pages_router: bool,
    /// The exported site, relative to the build's folder.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub export: Option<String>,
    /// The copy of the build's folder inside standalone output, relative to the original.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub standalone: Option<String>,
    /// The exported pages that read variables while they were prerendered, with those variables.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub frozen_pages: BTreeMap<String, Vec<String>>,
    /// By variable, the prerendered routes that a server renders again when it changes.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub reach: BTreeMap<String, Vec<String>>,
    /// The files in `public/` that follow at start: those that pages write, or that hold the base.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub made_again: Vec<String>,
}

impl Details {
    pub fn is_of_first_release(&self) -> bool {
        self.revision.is_none()
    }
}

/// A folder that gets the manifest and the project's config.
#[derive(Debug)]
pub struct Output {
    pub dir: PathBuf,
    /// Whether it is a static site, for `serve` and `apply`, rather than a server's build.
    pub is_site: bool,
}

/// Completes the build that the adapter reported in `dir`.
pub fn finish(dir: &Path, manifest: &mut Manifest, report: &mut Report) -> Result<Vec<Output>> {
    let details = manifest.next.get_or_insert_default();
    if let Some(site) = &details.export {
        let site = dir.join(site);
        let dir = dunce::canonicalize(&site).or_cannot("open the exported site", &site)?;
        if !details.frozen_pages.is_empty() {
            report.push(frozen_pages(&details.frozen_pages));
        }
        return Ok(vec![Output { dir, is_site: true }]);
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
    Ok(dirs.map(|dir| Output { dir, is_site: false }).collect())
}

fn frozen_pages(pages: &BTreeMap<String, Vec<String>>) -> Diagnostic {
    let lines: String =
        pages.iter().map(|(page, names)| format!("\n{page}: {}", names.join(", "))).collect();
    Diagnostic::warning(format!(
        "these exported pages read variables while they were prerendered, so their HTML cannot \
         follow the values given at start:{lines}"
    ))
    .hint("read the variable in an effect or an event handler of a client component")
    .hint("or build with `output: \"standalone\"`, whose server renders such pages again")
}
