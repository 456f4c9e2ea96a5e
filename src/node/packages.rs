//! The packages that a project needs in production, among those that are installed.

use std::{
    collections::{BTreeMap, BTreeSet},
    path::{Path, PathBuf},
};

use serde_json::Value;

use crate::{
    diagnostic::{Diagnostic, Result},
    files,
};

#[derive(Default)]
pub struct Packages {
    /// Where each one really is.
    pub folders: BTreeSet<PathBuf>,
    /// The links through which Node finds some of them, as with pnpm and in workspaces.
    pub links: BTreeMap<PathBuf, PathBuf>,
}

/// Follows the dependencies of the package in `project`, a real path, as Node would find them.
/// A package whose script `command` names counts as one.
pub fn production(project: &Path, command: &[String]) -> Result<Packages> {
    let (mut found, mut open) = (Packages::default(), vec![project.to_owned()]);
    while let Some(user) = open.pop() {
        let mut package = files::package_json(&user);
        if user == project && package["dependencies"].is_object() {
            command
                .iter()
                .filter_map(|word| owner(word))
                .for_each(|name| package["dependencies"][name] = "*".into());
        }
        let names = |list: &str| package[list].as_object().into_iter().flat_map(|it| it.keys());
        // An optional peer is mostly a tool that happens to be installed, such as TypeScript.
        let is_wanted = |name: &&String| package["peerDependenciesMeta"][name]["optional"] != true;
        let peers = names("peerDependencies").filter(is_wanted);
        for name in names("dependencies").chain(names("optionalDependencies")).chain(peers) {
            let places = user.ancestors().map(|folder| folder.join("node_modules").join(name));
            let real = |place: PathBuf| Some((dunce::canonicalize(&place).ok()?, place));
            let Some((real, place)) = places.filter(|it| it.is_dir()).find_map(real) else {
                let lists = |list: &str| package[list][name] != Value::Null;
                // An override may have removed a dependency's dependency.
                if user == project && lists("dependencies") && !lists("optionalDependencies") {
                    return Err(not_installed(name).into());
                }
                continue;
            };
            if real != place {
                found.links.insert(place, real.clone());
            }
            if real != project && found.folders.insert(real.clone()) {
                open.push(real);
            }
        }
    }
    Ok(found)
}

/// The package of a path such as `node_modules/@scope/name/bin.js`.
fn owner(path: &str) -> Option<&str> {
    let inner = path.strip_prefix("node_modules/")?;
    Some(&inner[..inner.match_indices('/').nth(inner.starts_with('@').into())?.0])
}

fn not_installed(name: &str) -> Diagnostic {
    Diagnostic::error(format!("the server needs `{name}`, which is in no node_modules folder"))
        .hint("install the project's packages; with Yarn, set `nodeLinker: node-modules` first")
}
