//! A server that an app has written around its framework's build, as with Express.

use std::path::{Component, Path};

use crate::files;

pub struct OwnServer {
    /// From the project's folder.
    pub script: String,
    /// What to deploy for it: the script, or the top folder that holds it.
    pub part: String,
}

impl OwnServer {
    /// The one that the `start` script of `project` runs, unless that lies in `build`.
    pub fn of(project: &Path, build: &Path) -> Option<Self> {
        let package = files::package_json(project);
        let mut words = package["scripts"]["start"].as_str()?.split_whitespace();
        words.find(|word| *word == "node")?;
        let is_script = |word: &&str| {
            let extension = Path::new(word).extension().and_then(|it| it.to_str());
            !word.starts_with('-') && matches!(extension, Some("js" | "mjs" | "cjs" | "ts" | "mts"))
        };
        // An earlier one is a preload's.
        let script = words.rfind(is_script)?.trim_start_matches("./");
        let Some(Component::Normal(part)) = Path::new(script).components().next() else {
            return None;
        };
        let is_own = part != "node_modules" && !build.starts_with(project.join(part));
        (is_own && project.join(script).is_file())
            .then(|| Self { script: script.into(), part: part.to_string_lossy().into() })
    }
}
