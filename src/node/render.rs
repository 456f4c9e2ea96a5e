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
        kept::WITHHELD,
        manifest::{Fixed, Prerendered},
    },
    diagnostic::{Diagnostic, Report, Result},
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
pub fn render(build: &Build, values: &Values, report: &mut Report) -> Result<Rendered> {
    let Some(manifest) = &build.manifest else { return Ok(Rendered::default()) };
    let Some(prerendered) = &manifest.prerendered else { return Ok(Rendered::default()) };
    // Without the digest of a private value, nothing tells whether a start has the same.
    let is_unknown = |name: &str| {
        prerendered.vars.get(name).is_some_and(|it| it.digest.as_deref() == Some(WITHHELD))
    };
    let (unknown, changed): (Changes, Changes) =
        changed(manifest, prerendered, values).into_iter().partition(|(name, _)| is_unknown(name));
    if let Some((cause, hint)) = manifest.lacks_renderer(&build.dir) {
        if !changed.is_empty() {
            return Err(Diagnostic::error(cannot_render(&changed, &cause)).hint(hint).into());
        }
        if !unknown.is_empty() {
            let (pages, names) = shown(&unknown);
            let message = format!(
                "cannot tell whether {names} has changed, and keeps the build's {pages}: {cause}"
            );
            report
                .push(Diagnostic::warning(message).hint(format!("leave {names} unset")).hint(hint));
        }
    }
    if changed.is_empty() {
        return Ok(Rendered::default());
    }

    let script = ".unbake/code/server/render.cjs";
    let output =
        carried::node(&build.dir, manifest, script, values)?.output().map_err(|error| {
            Diagnostic::error(cannot_render(&changed, &format!("`node` does not start: {error}")))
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
        let is_wanted = match build.files.get(&name) {
            Some(path) => !fs::read(path).is_ok_and(|old| old == bytes),
            // A page that was deleted after the build must not come back.
            None => !manifest.is_prerendered(&name),
        };
        if is_wanted {
            rendered.files.insert(name, bytes.into());
        }
    }
    Ok(rendered)
}

/// The pages that read each of some variables.
type Changes<'a> = BTreeMap<&'a str, Vec<&'a String>>;

/// The pages and the variables, for a message.
fn shown(changes: &Changes) -> (String, String) {
    let pages: BTreeSet<_> = changes.values().flatten().copied().cloned().collect();
    let names = Vec::from_iter(changes.keys().map(|name| format!("`{name}`")));
    (listed(&Vec::from_iter(pages)), listed(&names))
}

fn cannot_render(changes: &Changes, cause: &str) -> String {
    let (pages, names) = shown(changes);
    format!("cannot render {pages} again for {names}: {cause}")
}

/// Each variable that is not what the pages got, with those pages.
fn changed<'a>(
    manifest: &Manifest,
    prerendered: &'a Prerendered,
    values: &'a Values,
) -> Changes<'a> {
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
