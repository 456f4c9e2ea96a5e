//! `apply --in-place`: the build's own folder becomes the site, and keeps its originals.
//!
//! The steps are ordered so that the next run completes one that was killed after any of them:
//!
//! 1. New files are written aside, and originals are put into `.unbake/originals`.
//! 2. The record is replaced by one that takes both a file's old and its new bytes for ours.
//! 3. Each new file takes its place in one step, and templates are removed.
//! 4. The record is replaced by the final one, and originals that it does not name are removed.

use std::{
    collections::{BTreeMap, BTreeSet},
    fs, io,
    path::{Path, PathBuf},
};

use super::stage::{Output, Stage, Staged};
use crate::{
    artifact::{
        Build, HOME,
        applied::{Applied, Digest, FORMAT, Record},
    },
    diagnostic::{IoContext, Result},
    parallel,
    site::Site,
};

/// What becomes of one file.
struct Step {
    name: String,
    original: Option<String>,
    /// The digest that it will have, or `None` if it is to go.
    digest: Option<String>,
    /// `None` if it is to go, or is right already.
    staged: Option<Staged>,
    /// Whether it ends as the build had it, and so needs no record.
    is_as_built: bool,
}

/// Returns how many files it wrote or removed.
pub fn in_place(build: &Build, site: &Site) -> Result<usize> {
    let stage = Stage::like(&build.dir);
    let steps = prepare(build, site, &stage)?;
    let (mut during, mut after) = (BTreeMap::new(), BTreeMap::new());
    // A file that someone has edited is all that is left of its original.
    for name in build.replaced.keys() {
        during.extend(build.applied.files.get(name).map(|record| (name.clone(), record.clone())));
    }
    after.clone_from(&during);
    for Step { name, original, digest, is_as_built, .. } in &steps {
        let mut record = Record { original: original.clone(), written: vec![digest.clone()] };
        match is_as_built {
            true => after.remove(name),
            false => after.insert(name.clone(), record.clone()),
        };
        record.written.extend(build.written.get(name).filter(|old| *old != digest).cloned());
        during.insert(name.clone(), record);
    }
    let (marks, home) = (site.marks.clone(), build.home_digest()?);
    let after = Applied { format: FORMAT, files: after, marks, home };
    let is_gone = |step: &&Step| build.written.get(&step.name) == Some(&None);
    let removed: Vec<_> =
        steps.iter().filter(|step| step.digest.is_none() && !is_gone(step)).collect();
    let staged: Vec<_> = steps.iter().filter_map(|step| step.staged.as_ref()).collect();

    let count = staged.len() + removed.len();
    // Before any file changes: after a kill, the next run may find nothing left to write.
    if count > 0 {
        crate::node::next::forget_rendered(build)?;
    }
    let is_recorded =
        after == build.applied || after.files.is_empty() && build.applied.files.is_empty();
    if count > 0 || !is_recorded {
        let last = record(&after, build, &stage)?;
        record(&Applied { files: during, ..after.clone() }, build, &stage)?.commit()?;
        staged.iter().try_for_each(|file| file.commit())?;
        for step in removed {
            remove(&build.dir.join(&step.name))?;
        }
        last.commit()?;
    }
    remove_unused_originals(&build.dir, &after);
    Ok(count)
}

/// Step 1, for each file that is not as the build had it, or was not after the last run.
fn prepare(build: &Build, site: &Site, stage: &Stage) -> Result<Vec<Step>> {
    let mut outputs = Output::all(site);
    let kept: BTreeSet<_> = outputs.iter().map(|output| output.name.clone()).collect();
    outputs.retain(|it| it.from.1.on_disk().is_none() || build.written.contains_key(&it.name));
    let steps =
        parallel::filter_map("Writing", &outputs, |output| Some(write(output, build, site, stage)));
    let mut steps: Vec<_> = steps.into_iter().collect::<Result<_>>()?;
    let known: BTreeSet<_> = build.files.keys().chain(build.written.keys()).collect();
    for name in known.into_iter().filter(|name| !kept.contains(*name)) {
        if build.written.get(name) != Some(&None) {
            stage.check(&build.dir.join(name))?;
        }
        let original = keep_original(name, build, stage)?;
        let is_as_built = original.is_none();
        steps.push(Step { name: name.clone(), original, digest: None, staged: None, is_as_built });
    }
    Ok(steps)
}

fn write(output: &Output, build: &Build, site: &Site, stage: &Stage) -> Result<Step> {
    let (name, target) = (output.name.clone(), build.dir.join(&output.name));
    let mut digest = build.written.get(&name).cloned().flatten();
    let mut staged = None;
    if digest.is_none() || digest != output.digest().ok() {
        let own = site.templates.get(output.from.0).unwrap_or(&name);
        let model = build.files.get(own).map(PathBuf::as_path).or_else(|| any_file(build));
        let file = staged.insert(stage.write(target, model, |file| output.write_to(file))?);
        digest = Some(file.digest.clone());
    }
    let original = keep_original(&name, build, stage)?;
    Ok(Step { name, original, digest, staged, is_as_built: output.from.1.on_disk().is_some() })
}

/// The name under which the original of `name` is now kept. `None` if the build has no such file.
fn keep_original(name: &str, build: &Build, stage: &Stage) -> Result<Option<String>> {
    let Some(path) = build.files.get(name) else { return Ok(None) };
    let folder = build.dir.join(Applied::ORIGINALS);
    if let Ok(id) = path.strip_prefix(&folder) {
        return Ok(Some(id.to_string_lossy().into_owned()));
    }
    let keep = || {
        let id = Digest::of_file(path)?.ok_or(io::ErrorKind::NotFound)?;
        let aside = stage.next_path()?;
        // A second link costs no time and no space. The first one is replaced, never written to.
        if fs::hard_link(fs::canonicalize(path)?, &aside).is_err() {
            fs::copy(path, &aside)?;
        }
        stage.create_folder(&folder)?;
        fs::rename(&aside, folder.join(&id))?;
        Ok(Some(id))
    };
    keep().or_cannot("keep the original of", path)
}

/// A file of the build, whose permissions suit one that we add.
fn any_file(build: &Build) -> Option<&Path> {
    build.files.get(HOME).or(build.files.values().next()).map(PathBuf::as_path)
}

fn record(applied: &Applied, build: &Build, stage: &Stage) -> Result<Staged> {
    stage.write(build.dir.join(Applied::FILE), any_file(build), |file| {
        Ok(serde_json::to_writer_pretty(file, applied)?)
    })
}

fn remove(path: &Path) -> Result<()> {
    match fs::remove_file(path) {
        // It also had another name, through a link to its folder.
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(()),
        result => result.or_cannot("remove", path),
    }
}

/// One that cannot be removed costs only space.
fn remove_unused_originals(dir: &Path, applied: &Applied) {
    let used: BTreeSet<_> =
        applied.files.values().filter_map(|it| it.original.as_deref()).collect();
    for entry in fs::read_dir(dir.join(Applied::ORIGINALS)).into_iter().flatten().flatten() {
        if entry.file_name().to_str().is_some_and(|id| Digest::is_one(id) && !used.contains(id)) {
            let _ = fs::remove_file(entry.path());
        }
    }
}
