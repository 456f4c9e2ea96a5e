//! Renders the pages of a static site again, with the renderer that its build carries.

use std::{
    collections::{BTreeMap, BTreeSet},
    fs,
};

use base64::prelude::*;
use serde::Deserialize;

use super::{carried, reach::listed};
use crate::{
    artifact::{
        Build, Manifest, Rendered, is_in_site,
        manifest::{Fixed, Prerendered},
    },
    diagnostic::{Diagnostic, Result},
    values::Values,
};

/// What `render.cjs` prints.
#[derive(Deserialize)]
struct Answer {
    files: BTreeMap<String, String>,
    #[serde(default)]
    pages: usize,
    #[serde(default)]
    causes: Vec<String>,
}

/// The prerendered files that differ with `values`. Node runs only if a page's variable has changed.
pub fn render(build: &Build, values: &Values) -> Result<Rendered> {
    let Some(manifest) = &build.manifest else { return Ok(Rendered::default()) };
    let changed = manifest.prerendered.as_ref().map(|it| changed(manifest, it, values));
    let Some(changed) = changed.filter(|it| !it.is_empty()) else { return Ok(Rendered::default()) };

    let output =
        carried::node(&build.dir, manifest, "render.cjs", values)?.output().map_err(|error| {
            let pages: BTreeSet<_> = changed.values().flatten().copied().cloned().collect();
            let names = Vec::from_iter(changed.keys().map(|name| format!("`{name}`")));
            Diagnostic::error(format!(
                "cannot render {} again for {}: `node` does not start: {error}",
                listed(&Vec::from_iter(pages)),
                listed(&names),
            ))
            .hint("run this where Node is on PATH, or with the values that the build had")
        })?;
    let unreadable = || {
        Diagnostic::error("the build's renderer ended without its pages")
            .hint("copy the whole build, with its `.unbake` folder")
    };
    let Answer { files, pages, causes } =
        carried::answer(&output, manifest, values)?.ok_or_else(unreadable)?;
    let mut rendered = Rendered { files: BTreeMap::new(), pages, causes };
    for (name, text) in files {
        let bytes = BASE64_STANDARD.decode(text).ok().filter(|_| is_in_site(&name));
        let bytes = bytes.ok_or_else(unreadable)?;
        if !build.files.get(&name).is_some_and(|path| fs::read(path).is_ok_and(|old| old == bytes))
        {
            rendered.files.insert(name, bytes.into());
        }
    }
    Ok(rendered)
}

/// Each variable that is not what the pages got, with those pages.
fn changed<'a>(
    manifest: &Manifest,
    prerendered: &'a Prerendered,
    values: &'a Values,
) -> BTreeMap<&'a str, Vec<&'a String>> {
    let mut changed = BTreeMap::<_, Vec<_>>::new();
    for (name, reach) in &prerendered.vars {
        let digest = values.get(name).map(Fixed::digest);
        if digest != reach.digest && !(reach.withheld && digest.is_none()) {
            changed.entry(name.as_str()).or_default().extend(&reach.pages);
        }
    }
    let is_public = |name: &str| manifest.has_prefix(name);
    for (name, value) in values.iter().filter(|(name, _)| is_public(name)) {
        let built = match prerendered.vars.get(name) {
            Some(reach) => reach.digest.clone(),
            None => (manifest.vars.get(name).and_then(|var| var.default.as_ref()))
                .map(|seen| Fixed::digest(&seen.value))
                .or(manifest.unread.get(name).cloned()),
        };
        if built != Some(Fixed::digest(value)) {
            changed.entry(name).or_default().extend(&prerendered.any_public);
        }
    }
    changed.retain(|_, pages| !pages.is_empty());
    changed
}
