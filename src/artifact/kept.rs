//! What a build keeps to render its pages again, and the folder `FOLDER.unbake` beside a site.
//!
//! A site's folder is published whole. So a renderer that used anything private lies beside it, with
//! the whole manifest. The site's own manifest then has no digest of a private value, and no list of
//! what the renderer read.

use std::{
    fs,
    path::{Path, PathBuf},
};

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{
    Manifest,
    manifest::{FORMAT, PRIVATE_DIR},
    stored,
};
use crate::diagnostic::{Diagnostic, Result};

/// In a site's manifest, in place of the digest of a private value. It equals no real digest, so an
/// earlier release takes any value for another one.
pub const WITHHELD: &str = "withheld";

/// In the folder beside a site: the [`Manifest::beside`] of the build that it belongs to.
pub const ID_FILE: &str = "id";

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Place {
    Beside,
    Inside,
    Off,
}

/// `Kept` in `npm/src/server/types.d.ts`.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", default)]
pub struct Kept {
    /// `None` in a server's build, which is never published.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub place: Option<Place>,
    pub id: String,
    /// 0 if there is no renderer.
    pub bytes: u64,
    /// Whether a render used anything private.
    pub is_private: bool,
    #[serde(flatten)]
    pub contents: Contents,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Contents {
    /// The private variables that the pages or their code used.
    pub variables: Vec<String>,
    pub files: Vec<String>,
    pub commands: Vec<String>,
    pub hosts: Vec<String>,
    /// What holds or is a credential. It was not stored, and a render needs it at start.
    pub live: Vec<String>,
}

/// The folder beside the site in `dir`, whether or not it exists.
pub fn folder_beside(dir: &Path) -> PathBuf {
    let is_plain = dir.file_name().is_some() && !dir.components().as_path().is_symlink();
    let real = if is_plain { None } else { dunce::canonicalize(dir).ok() };
    with_suffix(real.as_deref().unwrap_or(dir))
}

fn with_suffix(dir: &Path) -> PathBuf {
    let mut name = dir.components().as_path().as_os_str().to_owned();
    name.push(PRIVATE_DIR);
    name.into()
}

/// The folder beside `dir`, if it is of the build with this `id`. A site may be a link to a release.
pub fn find_beside(dir: &Path, id: &str) -> Option<PathBuf> {
    let is_ours =
        |folder: &PathBuf| fs::read_to_string(folder.join(ID_FILE)).is_ok_and(|it| it == id);
    [folder_beside(dir), with_suffix(dir)].into_iter().find(is_ours)
}

/// The manifest of the site in `dir` with all that lies beside it, as far as that is there.
pub fn whole_manifest(dir: &Path, manifest: Manifest) -> Result<Manifest> {
    let folder = manifest.beside.as_ref().and_then(|id| find_beside(dir, id));
    let Some(folder) = folder else { return Ok(manifest) };
    let whole: Option<Manifest> = stored::load(&folder.join("manifest.json"), FORMAT)?;
    Ok(whole.map_or(manifest, |whole| Manifest { found_beside: Some(folder), ..whole }))
}

impl Manifest {
    pub fn kept(&self) -> Option<&Kept> {
        self.prerendered.as_ref()?.kept.as_ref()
    }

    pub fn renderer_place(&self) -> Option<Place> {
        self.kept()?.place
    }

    /// Without its digest, another value of a fixed variable is only a suspicion.
    pub(super) fn doubt_withheld(&mut self) {
        for fixed in self.vars.values_mut().filter_map(|var| var.fixed.as_mut()) {
            if fixed.digest.as_deref() == Some(WITHHELD) {
                fixed.certain = false;
                fixed.reason += ", and the site's folder does not tell which value it had";
            }
        }
    }

    /// Why the site in `dir` has no renderer, if it has none. Completes a sentence, and gives a hint.
    pub fn lacks_renderer(&self, dir: &Path) -> Option<(String, String)> {
        let folder = folder_beside(dir);
        let shown = folder.display();
        match self.renderer_place()? {
            Place::Off => Some((
                "the build has `renderer = \"off\"`".into(),
                "build with these values, or without that setting under `[build]`".into(),
            )),
            Place::Beside if self.found_beside.is_none() => Some((
                match folder.exists() {
                    true => format!("`{shown}` is not the folder that this build wrote"),
                    false => format!("`{shown}` is missing"),
                },
                "the build wrote it beside the site: deploy the two together, and publish only the site"
                    .into(),
            )),
            _ => None,
        }
    }
}

/// For a site from a release that kept everything in `.unbake/`, and had no [`Kept`].
pub fn private_things_inside(dir: &Path, manifest: &Manifest) -> Option<Diagnostic> {
    let prerendered = manifest.prerendered.as_ref()?;
    if manifest.is_server() || prerendered.kept.is_some() {
        return None;
    }
    let has = |name: &str| dir.join(PRIVATE_DIR).join("pages").join(name).exists();
    let things = [
        (has("files"), "files that its pages read"),
        (has("answers"), "what backends and commands answered"),
        (prerendered.vars.values().any(|it| it.withheld), "digests of private values"),
    ];
    let things = Vec::from_iter(things.iter().filter(|(is, _)| *is).map(|(_, what)| *what));
    if things.is_empty() {
        return None;
    }
    let private = dir.join(PRIVATE_DIR);
    let message = format!("`{}` holds private things: {}", private.display(), things.join("; "));
    Some(
        Diagnostic::warning(message)
            .hint("build again with this release, which keeps them out of the site's folder")
            .hint("if a host has served this folder, delete it there, and change the credentials that the pages read"),
    )
}
