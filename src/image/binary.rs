//! Which unbake goes into the image of each platform.

use std::{
    env,
    path::{Path, PathBuf},
};

use super::platform::{Platform, Program};
use crate::{
    diagnostic::{Diagnostic, IoContext, Report, Result},
    files,
};

const VERSION: &str = env!("CARGO_PKG_VERSION");

/// A binary for each platform: one that was `named`, else the running one, else that of the npm
/// package near `build`. Only a base can hold the libraries of one that is not static.
pub fn choose(
    platforms: &[Platform],
    named: &[PathBuf],
    build: &Path,
    has_base: bool,
    report: &mut Report,
) -> Result<Vec<(Platform, PathBuf)>> {
    let mut given = Vec::new();
    for path in named {
        let problem = match Program::read(path).or_cannot("read", path)? {
            Some(program) if platforms.contains(&program.platform) => {
                given.push((path.clone(), program));
                continue;
            }
            Some(Program { platform, .. }) => {
                Diagnostic::error(format!("`{}` is for {platform}", path.display()))
                    .hint(format!("add {platform} to `--platform`, or name another binary"))
            }
            None => Diagnostic::error(format!(
                "`{}` is not a program for linux/amd64 or linux/arm64",
                path.display()
            ))
            .hint("`--binary` takes the Linux binary of unbake, whatever system this is"),
        };
        return Err(problem.into());
    }

    let mut chosen = Vec::new();
    for &platform in platforms {
        let fits = |(_, program): &(PathBuf, Program)| program.platform == platform;
        let mut candidates: Vec<_> = given.iter().filter(|it| fits(it)).cloned().collect();
        if candidates.is_empty() {
            let found = env::current_exe().into_iter().chain(packaged(platform, build));
            let read = |path: PathBuf| Program::read(&path).ok()?.map(|program| (path, program));
            candidates.extend(found.filter_map(read).filter(fits));
        }
        let problem = match candidates.into_iter().min_by_key(|(_, program)| !program.is_static) {
            Some((path, Program { is_static: true, .. })) => {
                chosen.push((platform, path));
                continue;
            }
            Some((path, _)) => {
                let cause = format!("`{}` needs shared libraries", path.display());
                chosen.push((platform, path));
                match has_base {
                    true => Diagnostic::warning(format!("{cause}, which the base may lack")),
                    false => Diagnostic::error(format!("{cause}, and this image has no base")),
                }
            }
            None => Diagnostic::error(format!("there is no binary of unbake for {platform}")),
        };
        report.push(problem.hint(format!(
            "make a static one with `scripts/build-binary OUT` in unbake's source, on {platform}, and pass `--binary OUT/unbake`"
        )).hint(format!(
            "or add the tarball of the npm package `{}` {VERSION} to the project; on another system, with `npm install --force`",
            package(platform)
        )));
    }
    Ok(chosen)
}

fn package(platform: Platform) -> String {
    format!("unbake-linux-{}", platform.cpu())
}

/// The binaries of the platform's package, wherever Node would look from the build or from us.
/// Another release might not open this build.
fn packaged(platform: Platform, build: &Path) -> Vec<PathBuf> {
    let starts = [dunce::canonicalize(build), env::current_dir(), env::current_exe()];
    let folders = starts.iter().flatten().flat_map(|start| start.ancestors());
    folders
        .map(|folder| folder.join("node_modules").join(package(platform)))
        .filter(|dir| files::package_json(dir)["version"] == VERSION)
        .map(|dir| dir.join("unbake"))
        .collect()
}
