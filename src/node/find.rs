//! Finds the captured build of a server, in its project or where it was deployed.

use std::{
    ffi::OsString,
    fs,
    path::{Path, PathBuf},
};

use crate::{
    artifact::Manifest,
    diagnostic::{Diagnostic, Result},
    frameworks,
};

/// How deep a monorepo's app may lie in standalone output, as in `apps/team/web/.next`.
const DEPTH: usize = 6;

/// The captured server build that `dir` holds: the folder with `.unbake/`, and its manifest.
pub fn find(dir: &Path) -> Result<Option<(PathBuf, Manifest)>> {
    if let Some(found) = open(dir.to_owned())? {
        return Ok(Some(found));
    }
    let usual = frameworks::usual_folders(dir, |it| Some(&it.server.as_ref()?.folder));
    if let Some(found) = only_one(usual.into_iter())? {
        return Ok(Some(found));
    }
    // `run` is used in any folder, `/` included, and must not search a disk. A custom `distDir` or
    // a monorepo's layout is looked for only where Next.js or its standalone output is.
    let is_standalone = dir.join("node_modules").is_dir() && !dir.join(".git").exists();
    let is_project = ["js", "mjs", "ts", "mts"]
        .iter()
        .any(|extension| dir.join(format!("next.config.{extension}")).is_file());
    let depth = if is_standalone {
        DEPTH
    } else {
        2 * usize::from(is_project || dir.join("server.js").is_file())
    };

    let mut level = vec![dir.to_owned()];
    for _ in 0..depth {
        level = level.iter().flat_map(|dir| folders_in(dir)).collect();
        let builds = level.iter().filter(|dir| dir.join("BUILD_ID").is_file());
        if let Some(found) = only_one(builds.cloned())? {
            return Ok(Some(found));
        }
    }
    Ok(None)
}

fn open(dir: PathBuf) -> Result<Option<(PathBuf, Manifest)>> {
    if !dir.join(Manifest::FILE).is_file() {
        return Ok(None);
    }
    Ok(Manifest::load(&dir)?.filter(Manifest::is_server).map(|manifest| (dir, manifest)))
}

/// The build that a word of `command` lies in, as in `node build/index.js`.
pub fn find_in_command(command: &[OsString]) -> Result<Option<(PathBuf, Manifest)>> {
    let paths = command.iter().skip(1).map(Path::new).filter(|path| path.exists());
    for dir in paths.flat_map(Path::ancestors).filter(|dir| !dir.as_os_str().is_empty()) {
        // The script of Next.js lies beside its build, and may be inside another one.
        if let Some(found) = open(dir.to_owned())?.filter(|(_, it)| it.next.is_none()) {
            return Ok(Some(found));
        }
    }
    Ok(None)
}

fn only_one(candidates: impl Iterator<Item = PathBuf>) -> Result<Option<(PathBuf, Manifest)>> {
    let mut found = Vec::new();
    for candidate in candidates {
        found.extend(open(candidate)?);
    }
    if found.len() > 1 {
        let names: Vec<_> = found.iter().map(|(dir, _)| format!("`{}`", dir.display())).collect();
        let message = format!("there are several server builds: {}", names.join(", "));
        let hint = "name the app's folder, as in `unbake run apps/web -- …`";
        return Err(Diagnostic::error(message).hint(hint).into());
    }
    Ok(found.pop())
}

/// The folders of `dir` that may be a build, or lead to one.
fn folders_in(dir: &Path) -> Vec<PathBuf> {
    if dir.join("BUILD_ID").is_file() {
        return Vec::new();
    }
    let entries = fs::read_dir(dir).into_iter().flatten().flatten();
    let mut folders: Vec<_> = entries
        .filter(|entry| entry.file_type().is_ok_and(|kind| kind.is_dir()))
        .filter(|entry| {
            !matches!(entry.file_name().to_str(), Some("node_modules" | ".git" | "public"))
        })
        .map(|entry| entry.path())
        .collect();
    folders.sort();
    folders
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The build that is found in a folder with `files`, where those ending in `/` are builds.
    fn found(files: &[&str]) -> Result<Option<String>> {
        let root = tempfile::tempdir().unwrap();
        let write = |name: &str, text: &str| {
            let path = root.path().join(name);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, text).unwrap();
        };
        for name in files {
            if name.ends_with('/') {
                write(&format!("{name}BUILD_ID"), "");
                let manifest = r#"{"format":1,"framework":"next","next":{}}"#;
                write(&format!("{name}{}", Manifest::FILE), manifest);
            } else {
                write(name, "");
            }
        }
        let name =
            |dir: PathBuf| dir.strip_prefix(&root).unwrap().to_string_lossy().replace('\\', "/");
        Ok(find(root.path())?.map(|(dir, _)| name(dir)))
    }

    #[test]
    fn finds_each_layout() {
        for (files, expected) in [
            (&[".next/", ".next/standalone/.next/"][..], Some(".next")),
            (&["next.config.ts", "build/web/"], Some("build/web")),
            (&["server.js", "dist/"], Some("dist")),
            (&["node_modules/x", "apps/team/web/.next/"], Some("apps/team/web/.next")),
            (&["node_modules/some-package/.next/"], None),
            (&["projects/other/.next/"], None),
        ] {
            assert_eq!(found(files).unwrap().as_deref(), expected, "{files:?}");
        }
    }

    #[test]
    fn asks_which_of_two_apps() {
        let error = found(&["node_modules/x", "apps/a/.next/", "apps/b/.next/"]).unwrap_err();
        assert!(error.0[0].message.contains("several server builds"));
    }
}
