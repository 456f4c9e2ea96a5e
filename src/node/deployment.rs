//! What a Node server's build needs where it runs, whichever framework made it.

use std::path::{Path, PathBuf};

use super::{StartScript, next, packages};
use crate::{
    artifact::{Manifest, manifest::Server},
    diagnostic::{Diagnostic, IoContext, Result},
};

/// Each string is a path in the deployed folder, with `/` between its parts.
#[derive(Default)]
pub struct Deployment {
    /// The folders and files to deploy, and where each belongs. One may replace part of another.
    pub parts: Vec<(PathBuf, String)>,
    /// The same for packages, each without its own `node_modules`.
    pub packages: Vec<(PathBuf, String)>,
    /// Each link to a package, with where it leads.
    pub links: Vec<(String, String)>,
    /// The working folder. Empty for the deployed folder itself.
    pub home: String,
    /// The folder that holds `.unbake/`.
    pub build: String,
    /// What a server that ran here has written. The first is the one to mount a volume at.
    pub caches: Vec<String>,
    /// Folders whose files keep their URLs when they change, and get an ETag from their time.
    pub dated: Vec<String>,
    /// Starts the server, in `home`.
    pub command: Vec<String>,
    /// What makes it listen on every address, as `NAME=value`.
    pub env: Vec<String>,
    /// What the project's `start` script does and `command` does not.
    pub left_out: Vec<String>,
}

impl Deployment {
    /// Of the captured server in `dir`.
    pub fn of(dir: &Path, manifest: &Manifest) -> Result<Self> {
        match manifest.server.as_ref().filter(|_| manifest.next.is_none()) {
            Some(server) => Self::with_packages(dir, server, manifest.renders()),
            None => next::deployment(dir, manifest),
        }
    }

    /// The build's folder, its project's package.json, and the packages that it may load.
    fn with_packages(dir: &Path, server: &Server, renders: bool) -> Result<Self> {
        let dir = dunce::canonicalize(dir).or_cannot("open", dir)?;
        let home = dir.parent().unwrap_or(&dir);
        // It also tells Node that the server's `.js` files are modules.
        let project = home.ancestors().find(|folder| folder.join("package.json").is_file());
        let script = StartScript::read(home, &dir);
        let usual = server.command_for(&dir.file_name().unwrap_or_default().to_string_lossy());
        let command = script.command(usual);
        let own: Vec<_> = script.parts.iter().map(|part| home.join(part)).collect();
        let found = match (server.needs_packages || script.needs_packages(), project) {
            (false, _) => packages::Packages::default(),
            (true, Some(project)) => {
                packages::production(project, &[&command[..], &script.packages].concat())?
            }
            (true, None) => {
                let message = format!(
                    "`{}` needs its project's packages, and lies in no project",
                    dir.display()
                );
                return Err(Diagnostic::error(message)
                    .hint("run `unbake image` where it was built")
                    .into());
            }
        };
        let holds_all = |root: &&Path| {
            found.folders.iter().chain(found.links.keys()).all(|it| it.starts_with(root))
        };
        let root = project.unwrap_or(home).ancestors().find(holds_all).unwrap_or(home);
        let inside = |path: &Path| {
            path.strip_prefix(root).unwrap_or(path).to_string_lossy().replace('\\', "/")
        };
        let placed = |path: &PathBuf| (path.clone(), inside(path));
        let package = project.map(|project| project.join("package.json"));
        Ok(Self {
            parts: package.iter().chain(&own).chain([&dir]).map(placed).collect(),
            packages: found.folders.iter().map(placed).collect(),
            links: found.links.iter().map(|(link, real)| (inside(link), inside(real))).collect(),
            home: inside(home),
            build: inside(&dir),
            caches: Vec::from_iter(renders.then(|| inside(&dir.join(".unbake/cache")))),
            dated: vec![inside(&dir)],
            command,
            env: server.env.clone(),
            left_out: script.left_out,
        })
    }
}
