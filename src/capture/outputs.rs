//! The adapters' reports, merged into one for each output folder.

use std::{
    collections::BTreeSet,
    fs,
    path::{Path, PathBuf},
};

use serde::Deserialize;

use crate::{
    build::{ENV_FILE, HOME, Manifest, STATE_MARK},
    diagnostic::{Diagnostic, IoContext, Result},
};

const USUAL_DIRS: [&str; 3] = ["dist", "build", "out"];

/// What `report` in `npm/src/capture/session.cjs` writes.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default)]
pub struct Output {
    /// Empty in a report that adds to every output of its project.
    pub dir: PathBuf,
    /// The project's folder.
    pub root: PathBuf,
    pub manifest: Manifest,
    /// The name of the look-up function, and the id of the data block that it reads.
    pub global: Option<String>,
    /// The scripts that start the app.
    pub entries: BTreeSet<String>,
    pub warnings: Vec<String>,
}

/// The outputs that were reported to `session_dir`, or the one in `chosen`.
pub fn read(session_dir: &Path, chosen: Option<&Path>) -> Result<Vec<Output>> {
    let (general, reports): (Vec<_>, Vec<_>) =
        reports(session_dir)?.into_iter().partition(|it| it.dir.as_os_str().is_empty());
    let mut outputs: Vec<Output> = Vec::new();
    for mut output in reports {
        for other in &general {
            if other.root == output.root {
                output.absorb(other.clone());
            }
        }
        match outputs.iter_mut().find(|known| known.dir == output.dir) {
            Some(known) => known.absorb(output),
            None => outputs.push(output),
        }
    }
    if outputs.is_empty() {
        return Err(nothing_attached().into());
    }
    if let Some(chosen) = chosen {
        return Ok(vec![choose(outputs, chosen)?]);
    }

    let reported: Vec<_> = outputs.iter().map(|output| output.dir.clone()).collect();
    for output in &mut outputs {
        if let Some(copy) = output.final_copy().filter(|copy| !reported.contains(copy)) {
            output.dir = copy;
        }
    }

    // Plugins also run builds of their own, in folders that they then delete.
    let (mut kept, gone): (Vec<_>, Vec<_>) = outputs.into_iter().partition(|it| it.dir.is_dir());
    if let (true, Some(gone)) = (kept.is_empty(), gone.first()) {
        let message = format!("the build wrote `{}`, which is gone", gone.dir.display());
        return Err(Diagnostic::error(message)
            .hint("if the command moves its output, name the final folder with `--dir`")
            .into());
    }
    // A folder inside another one is part of the same site.
    kept.sort_by(|a, b| a.dir.cmp(&b.dir));
    let mut sites: Vec<Output> = Vec::new();
    for output in kept {
        match sites.last_mut().filter(|site| output.dir.starts_with(&site.dir)) {
            Some(site) => site.absorb(output.seen_from(&site.dir.clone())),
            None => sites.push(output),
        }
    }
    Ok(sites)
}

/// In the order in which they were written.
fn reports(session_dir: &Path) -> Result<Vec<Output>> {
    let entries = fs::read_dir(session_dir).or_cannot("read", session_dir)?;
    let paths: BTreeSet<_> = entries
        .flatten()
        .filter(|entry| entry.file_name().to_string_lossy().starts_with("report-"))
        .map(|entry| entry.path())
        .collect();
    let read = |path: &PathBuf| {
        let bytes = fs::read(path).or_cannot("read", path)?;
        let mut output: Output = serde_json::from_slice(&bytes).map_err(|error| {
            Diagnostic::error(format!("cannot read the bundler plugin's report: {error}"))
                .hint("use the same version of the `unbake` npm package and of the binary")
        })?;
        output.dir = dunce::canonicalize(&output.dir).unwrap_or(output.dir);
        Ok(output)
    };
    paths.iter().map(read).collect()
}

/// The outputs inside `chosen` as one. If there is none, the command has moved its only one there.
fn choose(outputs: Vec<Output>, chosen: &Path) -> Result<Output> {
    let dir = dunce::canonicalize(chosen).or_cannot("open the `--dir` folder", chosen)?;
    let (inside, mut outside): (Vec<_>, Vec<_>) =
        outputs.into_iter().partition(|output| output.dir.starts_with(&dir));
    let mut inside = inside.into_iter().map(|output| output.seen_from(&dir));
    if let Some(mut first) = inside.next() {
        inside.for_each(|output| first.absorb(output));
        return Ok(first);
    }
    // Next.js reports its own folder, and finds an export from there.
    match outside.iter().position(|output| output.is_in(&dir) || output.manifest.next.is_some()) {
        Some(at) if outside[at].manifest.next.is_some() => Ok(outside.swap_remove(at)),
        Some(at) => Ok(Output { dir, ..outside.swap_remove(at) }),
        None => {
            let wrote: Vec<_> =
                outside.iter().map(|it| format!("`{}`", it.dir.display())).collect();
            let message = format!("`{}` does not hold what the bundler wrote", chosen.display());
            let hint = format!("it wrote {}: pass that, or leave `--dir` out", wrote.join(" and "));
            Err(Diagnostic::error(message).hint(hint).into())
        }
    }
}

fn nothing_attached() -> Diagnostic {
    Diagnostic::error("the command succeeded, but ran no bundler that unbake could attach to")
        .hint("unbake captures Vite 5 to 8, webpack 5, Create React App 5, Vue CLI 5 and Next.js 15 and 16, under Node 20.6 or later")
        .hint("if a task runner replayed a cached build, run it again with the cache off (`turbo --force`, `nx --skip-nx-cache`)")
        .hint("if a script replaces NODE_OPTIONS, keep what is in it, or list `unbake/vite` or `unbake/webpack` in the config's plugins")
        .hint("for any other bundler, build with placeholders as values and fill them: `unbake serve --placeholder 'BAKED_{name}'`")
}

impl Output {
    /// Frameworks such as SvelteKit have the bundler write to a scratch folder, and assemble the site
    /// elsewhere. A usual folder that holds this build's unfilled values is that site.
    fn final_copy(&self) -> Option<PathBuf> {
        if self.dir.join(HOME).is_file() {
            return None;
        }
        let is_copy = |dir: &PathBuf| {
            let text = fs::read_to_string(dir.join(ENV_FILE)).unwrap_or_default();
            text.contains(STATE_MARK) && self.is_in(dir)
        };
        let mut usual = USUAL_DIRS.iter().map(|name| self.root.join(name));
        dunce::canonicalize(usual.find(is_copy)?).ok()
    }

    fn is_in(&self, dir: &Path) -> bool {
        self.entries.iter().any(|entry| dir.join(entry).is_file())
    }

    /// The same output, as part of the site in the folder `site` around it.
    fn seen_from(mut self, site: &Path) -> Self {
        if let Ok(inner) = self.dir.strip_prefix(site) {
            let path = |name: &String| inner.join(name).to_string_lossy().replace('\\', "/");
            self.manifest.hashed = self.manifest.hashed.iter().map(path).collect();
        }
        Self { dir: site.to_owned(), ..self }
    }

    /// Adds a later build into the same folder: a service worker, or a second set of bundles.
    fn absorb(&mut self, other: Self) {
        let (ours, theirs) = (&mut self.manifest, other.manifest);
        for (name, var) in theirs.vars {
            let known = ours.vars.entry(name).or_default();
            known.default = known.default.take().or(var.default);
            known.files.extend(var.files);
            known.in_browser |= var.in_browser;
            known.fixed =
                [var.fixed, known.fixed.take()].into_iter().flatten().max_by_key(|it| it.certain);
        }
        append_new(&mut ours.prefixes, theirs.prefixes);
        append_new(&mut ours.marks, theirs.marks);
        ours.whole_env.extend(theirs.whole_env);
        ours.hashed.extend(theirs.hashed);
        ours.base = ours.base.take().or(theirs.base);
        self.entries.extend(other.entries);
        append_new(&mut self.warnings, other.warnings);
    }
}

fn append_new<T: PartialEq>(list: &mut Vec<T>, more: Vec<T>) {
    for item in more {
        if !list.contains(&item) {
            list.push(item);
        }
    }
}
