//! Finds the build that a command is for.

use std::path::{Path, PathBuf};

use crate::{
    artifact::{Build, HOME, Manifest},
    diagnostic::{Diagnostic, Result},
    frameworks, node,
};

/// Where bundlers write, or else the working folder unless it holds a project's sources.
pub fn usual_build_dir() -> Option<PathBuf> {
    let (common, here) = (["dist", "build", "out"].map(PathBuf::from), PathBuf::from("."));
    let others = frameworks::usual_folders(Path::new(""), |it| it.site.as_ref());
    let is_project = Path::new("package.json").exists();
    let holding = |file: &str, may_be_here: bool| {
        let holds = |dir: &&PathBuf| dir.join(file).is_file();
        // Of several apps in `dist/*/browser`, none is the usual one.
        let only_other = || <[_; 1]>::try_from(Vec::from_iter(others.iter().filter(holds))).ok();
        let first = common.iter().chain(may_be_here.then_some(&here)).find(holds);
        first.or_else(|| Some(only_other()?[0])).cloned()
    };
    holding(Manifest::FILE, true)
        .or_else(|| holding(HOME, !is_project))
        .or_else(|| common.iter().find(|dir| dir.is_dir()).cloned())
        .or((!is_project).then(|| here.clone()))
}

/// The folder of the static site that `serve` or `apply` is for.
pub fn site_dir(named: Option<&Path>) -> Result<PathBuf> {
    if let Some(dir) = named {
        return Ok(dir.to_owned());
    }
    let usual = usual_build_dir();
    let is_site = |dir: &PathBuf| [HOME, Manifest::FILE].iter().any(|it| dir.join(it).is_file());
    if !usual.as_ref().is_some_and(is_site)
        && let Some((dir, manifest)) = node::find(Path::new("."))?
    {
        return Err(not_a_site(&dir, &manifest).into());
    }
    usual.ok_or_else(|| {
        Diagnostic::error("there is no build in `dist`, `build` or `out`")
            .hint("make one with `unbake build -- npm run build`, or name its folder")
            .into()
    })
}

/// Refuses a captured server, and its public folder, whose scripts get their values from it.
pub fn open_site(dir: &Path) -> Result<Build> {
    let real = dunce::canonicalize(dir).unwrap_or_default();
    match (Manifest::load(dir)?, real.parent()) {
        (Some(manifest), _) if manifest.is_server() => {
            return Err(not_a_site(dir, &manifest).into());
        }
        (None, Some(above)) => {
            if let Ok(Some(manifest)) = Manifest::load(above)
                && manifest.server.as_ref().is_some_and(|server| server.public.is_some())
            {
                let shown = dir.parent().filter(|_| dir.components().count() > 1);
                return Err(not_a_site(shown.unwrap_or(above), &manifest).into());
            }
        }
        _ => {}
    }
    Build::open(dir)
}

fn not_a_site(dir: &Path, manifest: &Manifest) -> Diagnostic {
    let dir = dir.strip_prefix(".").ok().filter(|it| *it != Path::new("")).unwrap_or(dir);
    let (shown, tool) = (dir.display().to_string(), manifest.tool());
    let command = manifest.server.as_ref().map(|server| server.command_for(&shown).join(" "));
    let command = command.unwrap_or_default();
    Diagnostic::error(format!("`{shown}` holds a server built with {tool}, not a static site"))
        .hint(format!("start it with `unbake run -- {command}`"))
}

/// For a Next.js server that was built without `unbake build`.
pub fn plain_server(dir: &Path) -> Diagnostic {
    let dir = dir.display();
    Diagnostic::error(format!("`{dir}` holds a Next.js server, not a static site"))
        .hint("it was not made by `unbake build`: build with that, and start with `unbake run`")
        .hint("to replace text in it instead, use `unbake apply --in-place`")
}

/// The build that a command looks at, where it can also do without one.
pub enum Located {
    /// A captured Node server, in this folder.
    Server(PathBuf, Box<Manifest>),
    Site(PathBuf),
    Nothing,
}

impl Located {
    pub fn find(dir: Option<&Path>) -> Result<Self> {
        let here = Path::new(".");
        if let Some((dir, manifest)) = node::find(dir.unwrap_or(here))? {
            return Ok(Self::Server(dir, manifest.into()));
        }
        // The working folder may be anything, `/` included, so it must look like a site.
        let is_site = |dir: &PathBuf| {
            dir != here || [HOME, Manifest::FILE].iter().any(|file| dir.join(file).is_file())
        };
        let dir = dir.map(Path::to_owned).or_else(|| usual_build_dir().filter(is_site));
        Ok(dir.map_or(Self::Nothing, Self::Site))
    }
}
