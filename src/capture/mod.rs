//! Run a build, and write its manifest.
//!
//! The adapters in `npm/src` do the work inside the bundler. Here they are started ([`Session`]),
//! each folder is made to work when its bundler ends ([`complete`]), and all are done again when the
//! whole command has ended ([`finish`]). [`verify`] may add to them before they are [`seal`]ed.

mod beside;
mod diff;
mod marks;
mod outputs;
mod project;
mod public;
mod reads;
mod samples;
mod search;
mod search_index;
mod session;
mod summary;
mod supported;
mod unattached;
mod unfinished;
mod verify;

use std::{
    ffi::OsString,
    fs,
    path::{Path, PathBuf},
    time::SystemTime,
};

pub use session::Session;
pub use summary::{fixed_variables, summary};
pub use supported::refuse_tool_without_adapter;
pub use verify::verify;

use crate::{
    apply,
    artifact::{
        Build, Manifest, is_page,
        manifest::{FORMAT, PRIVATE_DIR},
    },
    compression::Effort,
    config::Config,
    diagnostic::{Diagnostic, Error, IoContext, Report, Result},
    files,
    fill::{self, derived::without_precache, fill_site},
    node,
    site::{Site, store},
    values::Values,
};
use outputs::Output;
use unfinished::Unfinished;

pub struct Options<'a> {
    /// Empty if a plugin has started the capture.
    pub command: &'a [OsString],
    /// The site's folder, if the user named it.
    pub dir: Option<&'a Path>,
    pub config: &'a Config,
    /// `None` with `--no-compress`.
    pub compress: Option<Effort>,
    /// When the build began. Files that are older are sources.
    pub start: SystemTime,
}

/// A finished capture.
pub struct Captured {
    pub dir: PathBuf,
    output: Output,
    /// Each folder that carries the manifest.
    folders: Vec<PathBuf>,
    /// `None` for a server's build.
    site: Option<Site>,
}

/// Fills `dir`, whose bundler has just ended, while the build command goes on.
pub fn complete(session_dir: &Path, dir: &Path, options: &Options) -> Result<()> {
    let Some(mut output) = outputs::of_folder(session_dir, dir, options)? else {
        return Ok(());
    };
    let records = Unfinished::of_session(session_dir);
    let mut report = Report::default();
    for (at, folder) in folders(&mut output, &mut report)?.into_iter().enumerate() {
        let filled = match folder.is_site {
            true => Some(finish_site(&folder.dir, &records, &mut output, options, &mut report)?),
            false => write_private_files(&folder.dir, &output, options.config).map(|()| None)?,
        };
        if at == 0 {
            // A cache or an archive may be made of the folder before the command ends.
            let manifest = beside::to_publish(&output, options.config);
            let output = Output { manifest, ..output.clone() };
            Unfinished::write(session_dir, &folder.dir, &output, filled.as_ref())?;
        }
    }
    Ok(())
}

/// Completes each output that the adapters reported, or that a task runner replayed.
pub fn finish(session_dir: &Path, options: &Options, report: &mut Report) -> Result<Vec<Captured>> {
    let mut records = Unfinished::of_session(session_dir);
    // A task runner may leave a folder alone that already is what its cache holds.
    let since = if records.is_empty() { SystemTime::UNIX_EPOCH } else { options.start };
    let replayed = Unfinished::replayed(session_dir, since);
    let outputs = replayed.iter().map(Unfinished::output).collect();
    let outputs = outputs::read(session_dir, outputs, options, report)?;
    records.extend(replayed);
    if let Some(warning) =
        outputs.iter().find_map(|it| supported::untested_release(&it.manifest.bundler))
    {
        report.push(warning);
    }
    let mut all = Vec::new();
    for mut output in outputs {
        warn_of_unused_config(&output, options.config, report);
        reads::forget_what_the_server_reads(&mut output);
        output.warnings.iter().for_each(|warning| report.push(Diagnostic::warning(warning)));
        let folders = folders(&mut output, report)?;
        let (mut dir, mut site) = (output.dir.clone(), None);
        for folder in &folders {
            if folder.is_site {
                dir.clone_from(&folder.dir);
                beside::gather(&dir, &records, &output.manifest, report)?;
                beside::warn_of_web_root(&dir, &output, report);
                let (build, filled) = finish_site(&dir, &records, &mut output, options, report)?;
                search_index::fix_indexed_values(&build.files, &mut output, options.start);
                site = Some(filled);
            } else {
                write_private_files(&folder.dir, &output, options.config)?;
                let _ = fs::remove_file(folder.dir.join(unfinished::FILE));
                let files = public::of(&output);
                output.found = search::search(&files, &output, options.start);
                search_index::fix_indexed_values(&files, &mut output, options.start);
            }
        }
        if let Some(name) = output.edited.first().filter(|_| output.manifest.renders()) {
            let message = format!(
                "a later step edited `{name}`, and a page that is rendered again loses such edits"
            );
            report.push(
                Diagnostic::warning(message)
                    .hint("make the edit in the app, or run that step after `unbake apply`"),
            );
        }
        let folders = folders.into_iter().map(|folder| folder.dir).collect();
        all.push(Captured { dir, output, folders, site });
    }
    refuse_scratch_folders(&all, options)?;
    Ok(all)
}

/// One run has one config. In a workspace, an app may have another in its own folder.
fn warn_of_unused_config(output: &Output, used: &Config, report: &mut Report) {
    let own = output.root.join(Config::FILE);
    let is_here = dunce::canonicalize(".").ok() == dunce::canonicalize(&output.root).ok();
    let is_used = |text: Vec<u8>| used.path.as_ref().and_then(|it| fs::read(it).ok()) == Some(text);
    if !is_here && fs::read(&own).is_ok_and(|text| !is_used(text)) {
        let message = format!("`{}` was not read, so its settings are lost", own.display());
        let hint = "run `unbake build` in that app's folder, or name the file with `--config`";
        report.push(Diagnostic::warning(message).hint(hint));
    }
}

/// Writes the final manifest, and stores the compressed copies.
pub fn seal(captured: &mut Captured, options: &Options) -> Result<()> {
    let Captured { output, folders, site, .. } = captured;
    for (name, file) in output.found.clone() {
        output.fix(&name, format!("a plugin or a later step wrote its value into {file}"), false);
    }
    folders.iter().try_for_each(|folder| write_private_files(folder, output, options.config))?;
    match site.as_ref().zip(options.compress) {
        Some((site, effort)) => store::store(site, effort),
        None => Ok(()),
    }
}

fn folders(output: &mut Output, report: &mut Report) -> Result<Vec<node::Folder>> {
    output.manifest.format = FORMAT;
    node::folders(&output.dir, &output.manifest, report)
}

/// Leaves `dir` filled with the build's own values, so that it also runs on a plain static host.
fn finish_site(
    dir: &Path,
    records: &[Unfinished],
    output: &mut Output,
    options: &Options,
    report: &mut Report,
) -> Result<(Build, Site)> {
    unfinished::reopen(dir, records, output)?;
    let bundled = Build::open(dir)?;
    marks::complete(&bundled, output, report)?;
    output.manifest.without_precache = without_precache(&bundled, &output.manifest.hashed)?;
    write_private_files(dir, output, options.config)?;

    let build = Build::open(dir)?;
    let values = Values::defaults(options.config, &output.manifest);
    let marks_only = fill::Options { marks_only: true, ..Default::default() };
    // `--strict` must not leave the folder unfilled.
    let mut problems = Report::lenient();
    let site = fill_site(&build, options.config, &values, &marks_only, &mut problems);
    problems.finish()?.into_iter().for_each(|warning| report.push(warning));
    if !output.is_searched {
        let found = search::search(&build.files, output, options.start);
        output.found.extend(found);
        output.is_searched = true;
    }
    apply::in_place(&build, &site)?;
    Ok((build, site))
}

/// Server frameworks have the bundler write to a hidden folder, copy its scripts elsewhere, and
/// render the pages themselves. Those pages would never get values.
fn refuse_scratch_folders(all: &[Captured], options: &Options) -> Result<(), Error> {
    let has_page = |it: &Captured| it.output.manifest.marked.iter().any(|name| is_page(name));
    let is_scratch = |Captured { dir, output, site, .. }: &&Captured| {
        let way = unfinished::relative(&output.root, dir);
        let mut parts =
            way.iter().map(|part| part.to_string_lossy()).skip_while(|it| it.ends_with('.'));
        site.is_some()
            && options.dir.is_none()
            && parts.any(|part| part.starts_with('.') || part == "node_modules")
            && !all.iter().any(|other| other.output.root == output.root && has_page(other))
    };
    let Some(Captured { dir, .. }) = all.iter().find(is_scratch) else { return Ok(()) };
    let message = format!(
        "cannot complete this build: no page starts the app in the scratch folder `{}`",
        dir.display()
    );
    Err(Diagnostic::error(message)
        .hint("do not deploy this output; build this framework without unbake")
        .hint("if the command assembles a static site, name its folder with `--dir`")
        .into())
}

/// The output folder is all that a deployment needs, so it carries the project's settings.
fn write_private_files(dir: &Path, output: &Output, config: &Config) -> Result<()> {
    let private = dir.join(PRIVATE_DIR);
    fs::create_dir_all(&private).or_cannot("create", &private)?;
    if let Some(path) = &config.path {
        let copy = private.join("unbake.toml");
        fs::write(&copy, fs::read(path).or_cannot("read", path)?).or_cannot("write", &copy)?;
    }
    if let Some(proxy) = files::package_json(&output.root).get("proxy") {
        let path = private.join("proxy.json");
        fs::write(&path, proxy.to_string()).or_cannot("write", &path)?;
    }
    let manifest = beside::to_publish(output, config);
    if !manifest.is_server() {
        beside::write(dir, &output.manifest, manifest.beside.as_deref())?;
    }
    // Last, because it is what makes the folder a captured build.
    let path = dir.join(Manifest::FILE);
    let json = serde_json::to_vec_pretty(&manifest).map_err(Into::into);
    json.and_then(|json| fs::write(&path, json)).or_cannot("write", &path)
}
