//! Next.js: what its capture adds to a manifest, and starting its server with new values.
//!
//! The work is done in Node: by `npm/src/next/build` during the build, and at start by
//! `npm/src/next/server`, which the build carries under `.unbake/`.

mod find;
mod reach;
mod rendered;

use std::{
    collections::BTreeMap,
    env,
    path::{Path, PathBuf},
    process::Command,
};

use serde::{Deserialize, Serialize};
use url::Url;

use crate::{
    build::Manifest,
    diagnostic::{Diagnostic, IoContext, Report, Result},
    process,
    values::{BASE_PATH_VARIABLE, Values},
};
pub use find::find;
pub use reach::summary;
pub use rendered::forget_rendered;

/// The file, inside a build, that Node must load before the server.
const PRELOAD: &str = ".unbake/next/server/preload.cjs";

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", default)]
pub struct Details {
    /// `basePath` from next.config: empty, or `/docs`.
    pub base_path: String,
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
}

impl Details {
    /// Refuses a base path other than the built one.
    pub fn check_base_path(&self, wanted: &str) -> Result<()> {
        if wanted.trim_matches('/') == self.base_path.trim_matches('/') {
            return Ok(());
        }
        let built = if self.base_path.is_empty() { "/" } else { &self.base_path };
        let message = format!(
            "cannot use the base path `{wanted}`: this build is for `{built}`, and Next.js compiles \
             `basePath` into its routes, links and chunks"
        );
        Err(Diagnostic::error(message)
            .hint("set `basePath` in next.config and build again, or leave out `--base-path` and PUBLIC_URL")
            .into())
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

/// Makes `command` start the server in `build_dir`. The values reach it through its environment.
pub fn prepare(
    build_dir: &Path,
    manifest: &Manifest,
    values: &Values,
    base_path: Option<&str>,
    command: &mut Command,
) -> Result<()> {
    // Many apps have a PUBLIC_URL of their own: the address that they are reached at.
    let address = values.get(BASE_PATH_VARIABLE).filter(|&value| Some(value) == base_path);
    let address = address.and_then(|value| Url::parse(value).ok());
    let wanted = address.as_ref().map_or(base_path, |url| Some(url.path()).filter(|&it| it != "/"));
    if let (Some(details), Some(wanted)) = (&manifest.next, wanted) {
        details.check_base_path(wanted)?;
    }
    let preload = build_dir.join(PRELOAD);
    let preload = dunce::canonicalize(&preload).map_err(|error| {
        Diagnostic::error(format!("cannot open `{}`: {error}", preload.display()))
            .hint("copy the whole build, with its `.unbake` folder")
    })?;
    // An env file may have set the variable for the command.
    let own = command.get_envs().find(|(name, _)| *name == "NODE_OPTIONS");
    let own = own.map(|(_, value)| value.map(ToOwned::to_owned));
    let mut options = own.unwrap_or_else(|| env::var_os("NODE_OPTIONS")).unwrap_or_default();
    options.push(format!(" {}", process::node_preload(&preload)));
    command.env("NODE_OPTIONS", options);
    Ok(())
}
