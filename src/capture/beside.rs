//! Splits a site's manifest: what may be published stays in the site, and the whole goes beside it.

use std::{env, fs, io, path::Path};

use super::{outputs::Output, unfinished::Unfinished};
use crate::{
    artifact::{
        Manifest,
        applied::Digest,
        kept::{ID_FILE, Place, WITHHELD, find_beside, folder_beside},
    },
    config::Config,
    diagnostic::{Diagnostic, IoContext, Report, Result},
    syntax::has_public_prefix,
    values::secrets::is_credential,
};

/// The manifest for the build's own folder. A site's has nothing that confirms a guess at a secret.
pub fn to_publish(output: &Output, config: &Config) -> Manifest {
    let mut manifest = output.manifest.clone();
    let chosen = config.build.renderer;
    if manifest.is_server() || chosen == Some(Place::Inside) {
        return manifest;
    }
    let is_secret = |name: &str| {
        let value = output.values.get(name).map(|seen| seen.value.clone());
        let is_published = output.manifest.has_prefix(name)
            || has_public_prefix(name)
            || output.found.contains_key(name)
            || config.baked().any(|baked| baked == name);
        !is_published && is_credential(name, &value.or(env::var(name).ok()).unwrap_or("?".into()))
    };
    // These alone are not worth a folder beside the site: a start warns if such a credential is set.
    let unexplained = manifest.unexplained.iter_mut().filter(|(name, _)| is_secret(name));
    for digest in unexplained.filter_map(|(_, read)| read.digest.as_mut()) {
        *digest = WITHHELD.into();
    }
    let private =
        manifest.vars.iter_mut().filter(|(name, it)| it.default.is_none() && is_secret(name));
    let mut digests =
        Vec::from_iter(private.filter_map(|(_, it)| it.fixed.as_mut()?.digest.as_mut()));
    let mut renderer = None;
    if let Some(prerendered) = &mut manifest.prerendered
        && let Some(kept) = prerendered.kept.as_mut().filter(|it| it.place != Some(Place::Inside))
    {
        kept.contents = Default::default();
        renderer = (kept.place == Some(Place::Beside)).then(|| kept.id.clone());
        let withheld = prerendered.vars.values_mut().filter(|reach| reach.withheld);
        digests.extend(withheld.filter_map(|reach| reach.digest.as_mut()));
    }
    let has_digests = !digests.is_empty() && chosen != Some(Place::Off);
    digests.into_iter().for_each(|digest| *digest = WITHHELD.into());
    let of_files = || Digest::of(format!("{:?}", output.manifest.hashed));
    manifest.beside = renderer.or_else(|| has_digests.then(of_files));
    manifest
}

/// Writes the `whole` manifest beside the site in `dir`, or removes what an earlier build left there.
/// `id` is the published manifest's.
pub fn write(dir: &Path, whole: &Manifest, id: Option<&str>) -> Result<()> {
    let folder = folder_beside(dir);
    let write = || -> io::Result<()> {
        if whole.renderer_place() != Some(Place::Beside) {
            remove(&folder)?;
            let Some(id) = id else { return Ok(()) };
            fs::create_dir(&folder)?;
            fs::write(folder.join(ID_FILE), id)?;
        }
        // The adapter has written the renderer, unless a task runner restored only the site.
        let Some(folder) = id.and_then(|id| find_beside(dir, id)) else { return Ok(()) };
        let whole = Manifest { beside: id.map(String::from), ..whole.clone() };
        fs::write(folder.join(".gitignore"), "*\n")?;
        fs::write(folder.join("manifest.json"), serde_json::to_vec_pretty(&whole)?)
    };
    write().or_cannot("write", &folder)
}

fn remove(folder: &Path) -> io::Result<()> {
    if folder.join(ID_FILE).is_file() { fs::remove_dir_all(folder) } else { Ok(()) }
}

/// Brings the renderer to the site in `dir`, if the build command has moved or copied the site there.
pub fn gather(
    dir: &Path,
    records: &[Unfinished],
    manifest: &Manifest,
    report: &mut Report,
) -> Result<()> {
    let target = folder_beside(dir);
    for written in records.iter().map(Unfinished::dir).filter(|it| *it != dir) {
        let folder = folder_beside(written);
        let id = manifest.kept().map(|kept| kept.id.as_str()).unwrap_or_default();
        if folder.starts_with(dir) {
            // It must not be published, and it knows its pages by their paths in the inner folder.
            remove(&folder).or_cannot("remove", &folder)?;
        } else if find_beside(written, id).is_some() && find_beside(dir, id).is_none() {
            let moved = remove(&target).and_then(|()| fs::rename(&folder, &target));
            moved.or_cannot("move the renderer to", &target)?;
        }
    }
    let kept = manifest.kept().filter(|kept| kept.place == Some(Place::Beside));
    if kept.is_some_and(|kept| find_beside(dir, &kept.id).is_none()) {
        let message = format!(
            "this build's `{}` is missing, so a start with other values will stop",
            target.display()
        );
        report.push(
            Diagnostic::warning(message)
                .hint("if a task runner caches the site, add that folder to the task's outputs")
                .hint("if the site is part of a larger one, give it a folder of its own"),
        );
    }
    Ok(())
}

/// The site in `dir` may be one folder of a web root, as in `public/app`. The renderer then is too.
pub fn warn_of_web_root(dir: &Path, output: &Output, report: &mut Report) {
    const WEB_ROOTS: [&str; 6] = ["public", "public_html", "www", "wwwroot", "html", "htdocs"];

    let kept = output.manifest.kept();
    let is_private = kept.is_some_and(|it| it.place == Some(Place::Beside) && it.is_private);
    let Some(above) = dir.parent().filter(|it| is_private && !output.root.starts_with(it)) else {
        return;
    };
    let has_page = ["index.html", "index.php"].iter().any(|name| above.join(name).is_file());
    if has_page || WEB_ROOTS.iter().any(|name| above.ends_with(name)) {
        let (folder, above) = (folder_beside(dir), above.display());
        let message = format!(
            "`{}` holds private things, and `{above}` looks like a web root",
            folder.display()
        );
        report.push(Diagnostic::warning(message).hint(
            "build into a folder outside it, and put the site there with `unbake apply --out`",
        ));
    }
}
