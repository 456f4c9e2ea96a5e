//! The Node image that a project is built and run on.

use std::path::Path;

use crate::files;

const DEFAULT: u32 = 24;
/// The adapters need this release or a later one.
const OLDEST: u32 = 20;

/// For the major release that the nearest version file names, from `dir` up to its repository.
pub fn image(dir: &Path) -> String {
    let mut major = None;
    for folder in dunce::canonicalize(dir).unwrap_or_default().ancestors() {
        major = [".nvmrc", ".node-version"].into_iter().find_map(|name| {
            let text = files::read_text(&folder.join(name)).ok()?;
            text.trim().trim_start_matches('v').split('.').next()?.parse::<u32>().ok()
        });
        if major.is_some() || folder.join(".git").exists() {
            break;
        }
    }
    format!("docker.io/library/node:{}-slim", major.map_or(DEFAULT, |major| major.max(OLDEST)))
}
