//! Sees through what `apply --in-place` wrote, and through what people have done to it since.

use std::fs;

use memchr::memmem;

use super::{
    Build, DATA_BLOCK, HOME,
    applied::{Applied, Digest},
    is_page,
};
use crate::{
    compression::Encoding,
    diagnostic::{Diagnostic, IoContext, Result},
};

/// With more unmarked pages than this, only those at the top are read to see if they are copies.
const MAX_PAGES_TO_PROBE: usize = 200;

/// Takes the original in place of each file that is still as we wrote it.
pub fn restore(build: &mut Build) -> Result<()> {
    let applied = std::mem::take(&mut build.applied);
    let mut removed = Vec::new();
    for (name, record) in &applied.files {
        let path = build.files.get(name);
        let digest = path.map_or(Ok(None), |path| Digest::of_file(path).or_cannot("read", path))?;
        match (record.written.contains(&digest), &record.original) {
            (true, Some(id)) if digest.is_none() => removed.push((name, id)),
            (true, original) => take_original(build, name, original.as_deref(), digest)?,
            (false, Some(id)) if digest.as_ref().is_some_and(|digest| digest != id) => {
                build.replaced.insert(name.clone(), id.clone());
            }
            (false, _) => {}
        }
    }
    // Nothing shows whether a new build lacks a template, but what it yielded has then gone too.
    for (name, id) in removed {
        let template = Encoding::split(name).map_or(name.as_str(), |(plain, _)| plain);
        let output = crate::files::template_output(template);
        if build.written.contains_key(&output) || build.home_digest()? == applied.home {
            take_original(build, name, Some(id), None)?;
        }
    }
    if let Some(manifest) = &build.manifest {
        let names = manifest.marked.iter().chain(applied.marks.keys());
        let names = names.filter(|name| build.files.contains_key(*name));
        let last = |name| applied.marks.get(name).cloned().unwrap_or_default();
        build.marked = names.map(|name| (name.clone(), last(name))).collect();
        refuse_other_build(build)?;
        find_copied_pages(build, &applied)?;
    }
    build.applied = applied;
    Ok(())
}

fn take_original(
    build: &mut Build,
    name: &str,
    id: Option<&str>,
    digest: Option<String>,
) -> Result<()> {
    match id {
        Some(id) => build.files.insert(name.into(), Applied::original(&build.dir, name, id)?),
        None => build.files.remove(name),
    };
    build.written.insert(name.into(), digest);
    Ok(())
}

/// `cp -r new/* site` leaves the last build's manifest, which would send the wrong variables.
fn refuse_other_build(build: &Build) -> Result<()> {
    let (Some(manifest), Some(id), Some(path)) =
        (&build.manifest, build.replaced.get(HOME), build.files.get(HOME))
    else {
        return Ok(());
    };
    let old = fs::read(Applied::original(&build.dir, HOME, id)?).unwrap_or_default();
    let new = fs::read(path).or_cannot("read", path)?;
    let scripts = manifest.hashed.iter().filter(|name| name.ends_with(".js")).map(String::as_str);
    let is_lost = |text: &&str| {
        memmem::find(&old, text.as_bytes()).is_some()
            && memmem::find(&new, text.as_bytes()).is_none()
    };
    let Some(lost) = scripts.chain(["__unbake_"]).find(is_lost) else { return Ok(()) };
    let dir = build.dir.display();
    let mut error = Diagnostic::error(format!(
        "`{HOME}` in `{dir}` is from another build than its `.unbake` folder"
    ));
    if manifest.hashed.contains(lost) {
        error = error.hint(format!("it no longer loads `{lost}`"));
    }
    Err(error.hint("copy the new build into an empty folder, with its hidden files").into())
}

/// Deploy scripts copy the filled `index.html` to `404.html` or `200.html`.
fn find_copied_pages(build: &mut Build, applied: &Applied) -> Result<()> {
    let pages = build.files.iter().filter(|(name, _)| is_page(name));
    let mut pages: Vec<_> = pages.filter(|(name, _)| !build.marked.contains_key(*name)).collect();
    if pages.len() > MAX_PAGES_TO_PROBE {
        pages.retain(|(name, _)| !name.contains('/'));
    }
    let mut copies = Vec::new();
    for (name, path) in pages {
        let bytes = fs::read(path).or_cannot("read", path)?;
        if memmem::find(&bytes, DATA_BLOCK.as_bytes()).is_some() {
            copies.push((name.clone(), Some(Digest::of(bytes))));
        }
    }
    for (name, digest) in copies {
        let twin = applied.files.iter().find(|(_, record)| record.written.contains(&digest));
        if let Some((_, record)) = twin {
            take_original(build, &name, record.original.as_deref(), digest)?;
        }
        // A copy that was also edited has the values of the page that it came from.
        let model = twin.map_or(HOME, |(twin, _)| twin);
        build.marked.insert(name, applied.marks.get(model).cloned().unwrap_or_default());
    }
    Ok(())
}
