//! `apply --out`: a complete site in another folder. Nothing there is ever removed.

use std::{
    fs,
    path::{Component, Path, PathBuf},
};

use super::stage::{Output, Stage};
use crate::{
    artifact::applied::Digest,
    compression::Encoding,
    diagnostic::{Diagnostic, IoContext, Result},
    parallel,
    site::Site,
};

/// Returns how many files it wrote. A file that is already right is left alone.
pub fn to_folder(site: &Site, out: &Path) -> Result<usize> {
    let outputs = Output::all(site);
    refuse_overlap(site, out, &outputs)?;
    fs::create_dir_all(out).or_cannot("create", out)?;
    let _lock = super::lock(out);
    let stage = Stage::new(out);
    let staged = parallel::filter_map("Writing", &outputs, |output| {
        let target = out.join(&output.name);
        let present = Digest::of_file(&target).ok().flatten();
        let is_right = present.is_some() && present == output.digest().ok();
        (!is_right).then(|| stage.write(target, None, |file| output.write_to(file)))
    });
    let staged: Vec<_> = staged.into_iter().collect::<Result<_>>()?;
    staged.iter().try_for_each(|file| file.commit())?;
    Ok(staged.len())
}

fn refuse_overlap(site: &Site, out: &Path, outputs: &[Output]) -> Result<()> {
    let dir = dunce::canonicalize(&site.dir).or_cannot("open", &site.dir)?;
    let real = resolve(out).or_cannot("open", out)?;
    if real.starts_with(&dir) || outputs.iter().any(|it| real.join(&it.name).starts_with(&dir)) {
        let (out, dir) = (out.display(), site.dir.display());
        return Err(Diagnostic::error(format!(
            "`--out {out}` would write into the build, `{dir}`"
        ))
        .hint("name a folder outside it, or use `--in-place`")
        .into());
    }
    Ok(())
}

/// The real path of a folder that may not exist yet.
fn resolve(path: &Path) -> std::io::Result<PathBuf> {
    let mut real = PathBuf::new();
    for part in std::path::absolute(path)?.components() {
        match part {
            Component::ParentDir => _ = real.pop(),
            part => real.push(part),
        }
        real = dunce::canonicalize(&real).unwrap_or(real);
    }
    Ok(real)
}

/// A host that finds `index.html.gz` sends it instead of `index.html`, with whatever values it has.
pub fn foreign_copies(site: &Site, out: &Path) -> Vec<Diagnostic> {
    let copies = site.changed().flat_map(|name| {
        let is_ours =
            move |it: &Encoding| site.stale_copies.get(name).is_some_and(|ours| ours.contains(it));
        Encoding::COPIES
            .into_iter()
            .filter(move |it| !is_ours(it))
            .map(|it| out.join(it.copy_of(name)))
    });
    let warn = |path: PathBuf| {
        Diagnostic::warning(format!(
            "`{}` is not from this build, and may hold old values",
            path.display()
        ))
        .hint("remove it, or compress the new file again")
    };
    copies.filter(|path| path.exists()).map(warn).collect()
}
