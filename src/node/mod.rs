//! The builds that need Node after they are made: a server's, and a site with prerendered pages.
//!
//! Each carries its code under `.unbake/`. Here it is found, and run with a start's values.

mod carried;
mod deployment;
mod find;
mod kept;
pub mod next;
mod packages;
mod reach;
mod render;
mod start;
mod start_script;

use std::path::{Path, PathBuf};

use crate::{
    artifact::Manifest,
    config::Config,
    diagnostic::{Report, Result},
    fill::check_fixed_base,
    values::Values,
};
pub use deployment::Deployment;
pub use find::{find, find_in_command};
pub use kept::{kept_listing, kept_summary};
pub use next::base::Wanted as WantedBase;
pub use reach::{reach, summary};
pub use render::render;
pub use start::Start;
pub use start_script::StartScript;

/// A folder that gets the manifest and the project's config.
#[derive(Debug)]
pub struct Folder {
    pub dir: PathBuf,
    /// Whether it is a static site, for `serve` and `apply`, rather than a server's build.
    pub is_site: bool,
}

/// The folders of the build that an adapter reported in `dir`.
pub fn folders(dir: &Path, manifest: &Manifest, report: &mut Report) -> Result<Vec<Folder>> {
    match &manifest.next {
        Some(details) => next::folders(dir, details, report),
        None => Ok(vec![Folder { dir: dir.to_owned(), is_site: !manifest.is_server() }]),
    }
}

/// The base path that a server is to take. `None` if it keeps the one that it was built with.
pub fn wanted_base(
    flag: Option<&str>,
    manifest: &Manifest,
    config: &Config,
    values: &Values,
) -> Result<Option<WantedBase>> {
    match &manifest.next {
        Some(details) => next::base::wanted(flag, details, manifest, config, values),
        None => check_fixed_base(flag, manifest, config, values).map(|()| None),
    }
}
