//! Run a build, and write its manifest.
//!
//! The adapters in `npm/src` do the work inside the bundler. Here they are started ([`Session`]),
//! their reports are merged ([`outputs`]), and each output folder is completed ([`finish`]).

mod marks;
mod outputs;
mod session;
mod stand_ins;
mod summary;

use std::{
    fs,
    path::{Path, PathBuf},
};

pub use session::Session;
pub use summary::summary;

use crate::{
    build::{
        Build, Manifest,
        applied::Digest,
        manifest::{FORMAT, Framework, PRIVATE_DIR},
    },
    config::Config,
    configure::{self, configure, derived::without_precache},
    diagnostic::{Diagnostic, IoContext, Report, Result},
    export, files, server,
    values::Values,
};
use outputs::Output;

pub struct Options<'a> {
    /// The site's folder, if the user named it.
    pub dir: Option<&'a Path>,
    pub config: &'a Config,
    pub compress: bool,
}

/// A finished capture.
pub struct Captured {
    pub dir: PathBuf,
    pub manifest: Manifest,
    pub warnings: Vec<Diagnostic>,
}

/// Completes each output that the adapters reported to the session in `session_dir`.
pub fn finish(session_dir: &Path, options: &Options) -> Result<Vec<Captured>> {
    let outputs = outputs::read(session_dir, options.dir)?;
    outputs.into_iter().map(|output| finish_output(output, options)).collect()
}

fn finish_output(mut output: Output, options: &Options) -> Result<Captured> {
    let mut report = Report::default();
    output.warnings.iter().for_each(|warning| report.push(Diagnostic::warning(warning)));
    output.manifest.format = FORMAT;
    let folders = if output.manifest.framework == Framework::Next {
        crate::next::finish(&output.dir, &mut output.manifest, &mut report)?
    } else {
        vec![crate::next::Output { dir: output.dir.clone(), is_site: true }]
    };
    for folder in &folders {
        if folder.is_site {
            finish_site(&folder.dir, &mut output, options, &mut report)?;
        } else {
            write_private_files(&folder.dir, &output, options.config)?;
        }
    }
    let site = folders.into_iter().find(|folder| folder.is_site);
    let dir = site.map_or(output.dir, |folder| folder.dir);
    Ok(Captured { dir, manifest: output.manifest, warnings: report.finish()? })
}

/// Leaves `dir` filled with the build's own values, so that it also runs on a plain static host.
fn finish_site(
    dir: &Path,
    output: &mut Output,
    options: &Options,
    report: &mut Report,
) -> Result<()> {
    // A bundler that does not empty its folder leaves the last capture's files there.
    let private = dir.join(PRIVATE_DIR);
    if private.exists() {
        fs::remove_dir_all(&private).or_cannot("remove", &private)?;
    }
    let bundled = Build::open(dir)?;
    marks::complete(&bundled, output, report)?;
    output.manifest.without_precache = without_precache(&bundled, &output.manifest.hashed)?;
    write_private_files(dir, output, options.config)?;

    let build = Build::open(dir)?;
    let values = Values::defaults(options.config, &output.manifest);
    let marks_only = configure::Options { marks_only: true, ..Default::default() };
    let site = configure(&build, options.config, &values, &marks_only, report);
    if report.has_errors() {
        return Ok(());
    }
    export::in_place(&build, &site)?;
    if options.compress {
        server::store(&site, compression_cache(dir, &output.root).as_deref())?;
    }
    Ok(())
}

/// Where the compressed copies of the site in `dir` wait for its next build: with the bundlers'
/// own caches, which CI systems already keep.
fn compression_cache(dir: &Path, root: &Path) -> Option<PathBuf> {
    let project = root.ancestors().find(|folder| folder.join("node_modules").is_dir())?;
    let site = dir.strip_prefix(project).unwrap_or(dir).to_string_lossy();
    Some(project.join("node_modules/.cache/unbake").join(Digest::of(site.as_bytes())))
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
    // Last, because it is what makes the folder a captured build.
    let path = dir.join(Manifest::FILE);
    let json = serde_json::to_vec_pretty(&output.manifest).map_err(Into::into);
    json.and_then(|json| fs::write(&path, json)).or_cannot("write", &path)
}
