//! The adapters' reports, merged into one for each output folder.

use std::{
    collections::{BTreeMap, BTreeSet},
    env, fs, io,
    path::{Path, PathBuf},
};

use memchr::memmem;
use serde::{Deserialize, Serialize};

use super::{Options, reads, unattached, unfinished};
use crate::{
    artifact::{
        ENV_FILE, HOME, Manifest,
        manifest::{Fixed, PRIVATE_DIR, Seen},
    },
    config::Config,
    diagnostic::{Diagnostic, Error, IoContext, Report, Result},
    frameworks::Refusal,
};

const USUAL_DIRS: [&str; 3] = ["dist", "build", "out"];

/// What `report` in `npm/src/core/session.cjs` writes.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase")]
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
    /// The same two things for each further app that was built into this site under another name.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub other_apps: BTreeMap<String, BTreeSet<String>>,
    /// Whether other apps load this one into their pages, so that it needs no page of its own.
    pub is_remote: bool,
    pub warnings: Vec<String>,
    /// Why the build cannot be completed.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub refusal: Option<Refusal>,
    /// Whether this report only says that a library's build was left alone.
    pub is_library: bool,
    /// The scripts and styles that the bundler made of modules.
    pub chunks: BTreeSet<String>,
    /// Texts that an adapter has made of the build's values, and that a start replaces.
    pub filled: Vec<String>,
    /// The files that the bundler read for the chunks.
    #[serde(skip_serializing)]
    pub sources: BTreeSet<PathBuf>,
    /// What the build saw of the variables that may be meant for the app. Some are private.
    #[serde(skip_serializing)]
    pub values: BTreeMap<String, Seen>,
    /// A file that holds each variable's value, for no reason that capture knows.
    pub found: BTreeMap<String, String>,
    #[serde(skip)]
    pub is_searched: bool,
    /// The prerendered files that a later step has changed.
    #[serde(skip)]
    pub edited: BTreeSet<String>,
}

/// One report for each folder, in the order of their first ones.
fn merged(session_dir: &Path, reports: Vec<Output>, options: &Options) -> Result<Vec<Output>> {
    let (general, reports): (Vec<_>, Vec<_>) =
        reports.into_iter().partition(|it| it.dir.as_os_str().is_empty());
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
    outputs.iter_mut().for_each(|output| output.add_values(options.config));
    reads::add_unexplained(session_dir, &mut outputs, options)?;
    Ok(outputs)
}

/// What has been reported for `dir` so far.
pub fn of_folder(session_dir: &Path, dir: &Path, options: &Options) -> Result<Option<Output>> {
    let dir = dunce::canonicalize(dir).or_cannot("open", dir)?;
    let outputs = merged(session_dir, reports(session_dir)?, options)?;
    Ok(outputs.into_iter().find(|output| output.dir == dir))
}

/// The sites that the reports in `session_dir` and the `replayed` ones make up, or the chosen one.
pub fn read(
    session_dir: &Path,
    mut replayed: Vec<Output>,
    options: &Options,
    report: &mut Report,
) -> Result<Vec<Output>> {
    let mut reports = reports(session_dir)?;
    let mut refusals = Vec::new();
    append_new(
        &mut refusals,
        reports.iter().filter_map(|it| Some(it.refusal.as_ref()?.error())).collect(),
    );
    if !refusals.is_empty() {
        return Err(Error(refusals));
    }
    let has_library = reports.iter().any(|it| it.is_library);
    replayed.retain(|old| reports.iter().all(|new| new.dir != old.dir));
    reports.append(&mut replayed);
    let mut outputs = merged(session_dir, reports, options)?;
    match (outputs.is_empty(), has_library) {
        (true, true) => {
            report.push(only_libraries());
            return Ok(outputs);
        }
        (true, false) => return Err(unattached::explain(options.command).into()),
        _ => {}
    }
    if let Some(chosen) = options.dir {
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
    if let Some(server) = inside.iter().find(|it| it.manifest.server.is_some() && it.dir != dir) {
        let message = format!("`{}` is a server's build, not part of a site", server.dir.display());
        return Err(Diagnostic::error(message).hint("leave `--dir` out").into());
    }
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
            let hint = format!("pass {}, or leave `--dir` out", wrote.join(" and "));
            Err(Diagnostic::error(message).hint(hint).into())
        }
    }
}

fn only_libraries() -> Diagnostic {
    Diagnostic::warning("nothing was captured: the command built only a library")
        .hint("run `unbake build` for the app that uses it")
        .hint("to capture a script that pages load directly, list `unbake/vite` or `unbake/webpack` in its plugins")
}

impl Output {
    /// One of its files, without the texts that hold the build's values on purpose.
    pub fn read(&self, path: &Path) -> io::Result<Vec<u8>> {
        let mut bytes = fs::read(path)?;
        for text in &self.filled {
            let (mut rest, mut from) = (Vec::new(), 0);
            for at in memmem::find_iter(&bytes, text) {
                rest.extend(&bytes[from..at]);
                from = at + text.len();
            }
            bytes.splice(..from, rest);
        }
        Ok(bytes)
    }

    /// Records a use of `name` that cannot follow its value, unless as sure a one is known.
    pub fn fix(&mut self, name: &str, reason: String, certain: bool) {
        let digest = self.values.get(name).map(|seen| Fixed::digest(&seen.value));
        let fixed = &mut self.manifest.vars.entry(name.into()).or_default().fixed;
        if fixed.as_ref().is_none_or(|known| certain && !known.certain) {
            *fixed = Some(Fixed { reason, certain, digest });
        }
    }

    /// Adds the values that a step beside the bundler may have seen, or that a replay has lost.
    fn add_values(&mut self, config: &Config) {
        // A default that comes with a rule is from the source, and is in the bundle on purpose.
        let vars = self.manifest.vars.iter().filter(|(_, var)| var.rule.is_none());
        let mut all: Vec<_> =
            vars.filter_map(|(name, var)| Some((name.clone(), var.default.clone()?))).collect();
        let mut add = |name: &str, value: &str| {
            all.push((name.into(), Seen { value: value.into(), ..Seen::default() }));
        };
        let is_for_app =
            |name: &str| config.vars.contains_key(name) || self.manifest.has_prefix(name);
        let shell = env::vars_os()
            .filter_map(|(name, value)| name.into_string().ok().zip(value.into_string().ok()));
        shell.filter(|(name, _)| is_for_app(name)).for_each(|(name, value)| add(&name, &value));
        let samples = config.samples();
        super::samples::to_inject(config)
            .into_iter()
            .for_each(|name| add(name, &samples[name].value));
        for (name, seen) in all {
            self.values.entry(name).or_insert(seen);
        }
    }

    /// Frameworks such as SvelteKit have the bundler write to a scratch folder, and assemble the site
    /// elsewhere. A usual folder that holds this build's scripts is that site.
    fn final_copy(&self) -> Option<PathBuf> {
        if self.dir.join(HOME).is_file() || self.manifest.server.is_some() {
            return None;
        }
        let is_copy = |dir: &PathBuf| {
            let is_earlier =
                dir.join(Manifest::FILE).exists() && !dir.join(unfinished::FILE).exists();
            *dir != self.dir && dir.join(ENV_FILE).is_file() && !is_earlier && self.is_in(dir)
        };
        let mut usual = USUAL_DIRS.iter().map(|name| self.root.join(name));
        dunce::canonicalize(usual.find(is_copy)?).ok()
    }

    fn is_in(&self, dir: &Path) -> bool {
        self.entries.iter().any(|entry| dir.join(entry).is_file())
            || self.manifest.server.is_some() && dir.join(PRIVATE_DIR).is_dir()
    }

    /// The same output, as part of the site in the folder `site` around it.
    fn seen_from(mut self, site: &Path) -> Self {
        if let Ok(inner) = self.dir.strip_prefix(site) {
            let path = |name: &String| inner.join(name).to_string_lossy().replace('\\', "/");
            self.manifest.hashed = self.manifest.hashed.iter().map(path).collect();
            self.chunks = self.chunks.iter().map(path).collect();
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
            known.rule = known.rule.take().or(var.rule);
            known.in_browser |= var.in_browser;
            known.optional |= var.optional;
            known.fixed =
                [var.fixed, known.fixed.take()].into_iter().flatten().max_by_key(|it| it.certain);
        }
        append_new(&mut ours.prefixes, theirs.prefixes);
        append_new(&mut ours.marks, theirs.marks);
        ours.whole_env.extend(theirs.whole_env);
        ours.hashed.extend(theirs.hashed);
        if ours.framework.is_empty() {
            (ours.framework, ours.bundler) = (theirs.framework, theirs.bundler);
        }
        ours.fixed_base = ours.fixed_base.take().or(theirs.fixed_base);
        ours.base = ours.base.take().or(theirs.base).filter(|_| ours.fixed_base.is_none());
        ours.server = ours.server.take().or(theirs.server);
        ours.prerendered = ours.prerendered.take().or(theirs.prerendered);
        ours.dev_only.extend(theirs.dev_only);
        ours.unread.extend(theirs.unread);
        ours.unexplained.extend(theirs.unexplained);
        self.global = self.global.take().or(other.global.clone());
        let apps = other.global.map(|global| (global, other.entries.clone()));
        for (global, entries) in apps.into_iter().chain(other.other_apps) {
            if self.global.as_ref() != Some(&global) {
                self.other_apps.entry(global).or_default().extend(entries);
            }
        }
        self.is_remote |= other.is_remote;
        self.entries.extend(other.entries);
        self.chunks.extend(other.chunks);
        self.filled.extend(other.filled);
        self.sources.extend(other.sources);
        self.values.extend(other.values);
        self.found.extend(other.found);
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
