//! The files that a server's build sends to browsers as they are.

use std::{
    collections::BTreeMap,
    path::{Path, PathBuf},
};

pub use crate::node::next::public::{PREFIX, plan};

/// The files under `dir`, each by `prefix` and its path there.
pub fn listed(dir: &Path, prefix: &str) -> BTreeMap<String, PathBuf> {
    let named = |(path, _): (PathBuf, _)| {
        let name = path.strip_prefix(dir).ok()?.to_str()?.replace('\\', "/");
        Some((format!("{prefix}{name}"), path))
    };
    super::project::files(dir).filter_map(named).collect()
}

/// The files that a server sends to browsers, less those that it makes again by itself.
pub fn of(output: &super::Output) -> BTreeMap<String, PathBuf> {
    if let Some(folder) = output.manifest.server.as_ref().and_then(|it| it.public.as_ref()) {
        return listed(&output.dir.join(folder), &format!("{folder}/"));
    }
    let mut files = listed(&output.root.join(PREFIX), PREFIX);
    for name in output.manifest.next.iter().flat_map(|details| &details.made_again) {
        files.remove(name);
    }
    files
}
