//! Fails closed: each variable that the build read is *unexplained*, unless something accounts for it.
//!
//! `npm/src/core/trace` lists the reads of the build's Node processes, and [`scripts`] those of its
//! shell commands. What is left after the rules here goes into the manifest, and a start warns when
//! such a variable has another value.

mod harmless;
mod scripts;
mod server;

use std::{
    collections::BTreeSet,
    fs,
    path::{Path, PathBuf},
};

use serde::Deserialize;

use super::{Options, outputs::Output, unfinished::relative};
use crate::{
    artifact::manifest::{Manifest, Seen, Unexplained},
    diagnostic::{IoContext, Result},
    syntax::BASE_PATH_VARIABLE,
};
pub use server::forget_what_the_server_reads;

/// What `npm/src/core/trace/log.cjs` writes.
#[derive(Debug, Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
struct Read {
    name: String,
    place: String,
    /// Whether this only says that an adapter has seen what the read at `place` does.
    is_explained: bool,
    file: PathBuf,
    by: Reader,
    /// Whether the reader is the app's compiled code, or runs for it.
    is_generated: bool,
    /// Where the reading process was started.
    folder: PathBuf,
    digest: Option<String>,
    value: Option<String>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Reader {
    #[default]
    App,
    /// A tool that has an adapter.
    Bundler,
    Package,
}

/// Adds the build's unexplained reads to the manifests of `outputs`.
pub fn add_unexplained(
    session_dir: &Path,
    outputs: &mut [Output],
    options: &Options,
) -> Result<()> {
    let roots: BTreeSet<_> = outputs.iter().map(|output| output.root.clone()).collect();
    let mut reads = traced(session_dir)?;
    reads.extend(scripts::reads(options.command, &roots));
    reads.retain(|read| !harmless::is_harmless(&read.name, read.by == Reader::App));
    // The same order in every build: first the app's own files, and reads that found a value.
    reads.sort_by_key(|it| (it.by != Reader::App, it.digest.is_none(), it.file.clone()));
    for read in reads {
        // In a workspace, a process belongs to the app in whose folder it runs, or else to them all.
        let root = roots.iter().rfind(|root| read.folder.starts_with(root));
        let own = outputs.iter_mut().filter(|it| root.is_none_or(|root| it.root == *root));
        own.filter(|it| !is_accounted_for(&read, &it.manifest)).for_each(|it| add(&read, it));
    }
    Ok(())
}

/// The reads of all Node processes, less those that an adapter has explained.
fn traced(session_dir: &Path) -> Result<Vec<Read>> {
    let mut all = Vec::new();
    for entry in fs::read_dir(session_dir).or_cannot("read", session_dir)?.flatten() {
        if entry.file_name().to_string_lossy().starts_with("reads-") {
            let text = fs::read_to_string(entry.path()).or_cannot("read", &entry.path())?;
            // A process that still runs may be in the middle of its last line.
            all.extend(text.lines().filter_map(|line| serde_json::from_str::<Read>(line).ok()));
        }
    }
    let (explained, mut reads): (Vec<_>, Vec<_>) = all.into_iter().partition(|it| it.is_explained);
    let explained: BTreeSet<_> = explained.iter().map(|it| (&it.name, &it.place)).collect();
    reads.retain(|read| !explained.contains(&(&read.name, &read.place)));
    Ok(reads)
}

fn is_accounted_for(read: &Read, manifest: &Manifest) -> bool {
    let name = read.name.as_str();
    let base = manifest.base.as_ref().and_then(|base| base.variable.as_ref());
    let is_in_pages = manifest.prerendered.as_ref().is_some_and(|it| it.vars.contains_key(name));
    // Such an adapter watches what the app's own code reads while its pages are rendered.
    let watches_pages =
        manifest.is_server() || manifest.prerendered.is_some() || manifest.next.is_some();
    name == BASE_PATH_VARIABLE
        || base.is_some_and(|variable| variable.name == name)
        || read.is_generated && watches_pages
        || match read.by {
            Reader::App => false,
            Reader::Package => is_in_pages,
            Reader::Bundler => {
                is_in_pages || manifest.vars.contains_key(name) || manifest.has_prefix(name)
            }
        }
}

fn add(read: &Read, output: &mut Output) {
    let is_own = read.by == Reader::App;
    let unexplained = || Unexplained {
        file: shown(&read.file, &output.root),
        is_own,
        digest: read.digest.clone(),
    };
    output.manifest.unexplained.entry(read.name.clone()).or_insert_with(unexplained);
    // Now the search of the output, and `--verify`, know what to look for.
    if let Some(value) = read.value.clone() {
        output.values.entry(read.name.clone()).or_insert(Seen { value, ..Seen::default() });
    }
}

/// A file of the app by its path in the project, and a package by its name.
fn shown(file: &Path, root: &Path) -> String {
    let path = if file.is_absolute() { relative(root, file) } else { file.into() };
    let path = path.to_string_lossy().replace('\\', "/");
    match path.rsplit_once("node_modules/") {
        Some((_, inner)) if !inner.starts_with('.') => {
            let parts = inner.split('/').take(if inner.starts_with('@') { 2 } else { 1 });
            format!("the package {}", Vec::from_iter(parts).join("/"))
        }
        _ => path.strip_prefix("./").unwrap_or(&path).into(),
    }
}
