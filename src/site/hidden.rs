//! `--hide`: files of the build that nobody is to get.

use std::{
    collections::HashMap,
    path::{Path, PathBuf},
};

use globset::{Glob, GlobBuilder, GlobSet};

use crate::compression::Encoding;

#[derive(Clone, Debug, Default)]
pub struct Hidden(GlobSet);

impl Hidden {
    pub fn new(globs: impl IntoIterator<Item = Glob>) -> Result<Self, globset::Error> {
        GlobSet::new(globs).map(Self)
    }

    /// What `text` stands for. As in `.gitignore`, a name without a slash is hidden in every folder,
    /// and a folder takes its files with it. An error is its cause.
    pub fn parse(text: &str, dir: &Path) -> Result<Vec<Glob>, String> {
        let relative = |path: &str| path.trim_start_matches("./").trim_matches('/').to_owned();
        let path = relative(text);
        if path.is_empty() || path.starts_with('!') {
            return Err("it must name what to hide".into());
        }
        let is_anywhere = !text.trim_end_matches('/').contains('/');
        // A shell completes a path with the build's folder in front.
        let inside = path.strip_prefix(&format!("{}/", relative(&dir.to_string_lossy())));
        let own = if is_anywhere { format!("**/{path}") } else { path.clone() };
        let patterns =
            [&*own].into_iter().chain(inside).flat_map(|it| [it.into(), format!("{it}/**")]);
        // On macOS and Windows, `APP.JS.MAP` opens the same file.
        let glob = |pattern: String| {
            GlobBuilder::new(&pattern).literal_separator(true).case_insensitive(true).build()
        };
        patterns.map(glob).collect::<Result<_, _>>().map_err(|error| error.kind().to_string())
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Says that `count` files were found, unless there are no globs.
    pub fn summary(&self, count: usize) -> Option<String> {
        let files = if count == 1 { "file" } else { "files" };
        (!self.is_empty()).then(|| format!("`--hide` hides {count} {files}"))
    }

    /// Whether `name` is hidden, or is a compressed copy of a hidden file.
    pub fn matches(&self, name: &str) -> bool {
        // A server reads its rules from these, and sends them to nobody.
        let is_rules = matches!(name, "_headers" | "_redirects");
        let is_copy = || Encoding::split(name).is_some_and(|(plain, _)| self.0.is_match(plain));
        !self.is_empty() && !is_rules && (self.0.is_match(name) || is_copy())
    }

    /// Whether the file at `real` is hidden. `root` is served at `folder`. Neither path has a link.
    pub fn matches_real(&self, real: &Path, root: &Path, folder: &str) -> bool {
        real.strip_prefix(root).is_ok_and(|inside| {
            // Kubernetes keeps a volume's files in a folder such as `..2024_01_31`.
            let parts =
                inside.iter().map(|it| it.to_string_lossy()).filter(|it| !it.starts_with(".."));
            self.matches(&format!("{folder}{}", Vec::from_iter(parts).join("/")))
        })
    }

    /// Those of the `names` in `dir` that are hidden, or that lead to a hidden file through a link.
    pub fn among<'n>(&self, dir: &Path, names: impl Iterator<Item = &'n str>) -> Vec<String> {
        if self.is_empty() {
            return Vec::new();
        }
        let real = |path: &Path| dunce::canonicalize(path).unwrap_or_default();
        let (root, mut real_folders) = (real(dir), HashMap::<&str, PathBuf>::new());
        let mut leads_to_hidden = |name: &'n str| {
            let (folder, file) = name.rsplit_once('/').unwrap_or(("", name));
            let path =
                real_folders.entry(folder).or_insert_with(|| real(&dir.join(folder))).join(file);
            self.matches_real(&if path.is_symlink() { real(&path) } else { path }, &root, "")
        };
        names.filter(|name| self.matches(name) || leads_to_hidden(name)).map(String::from).collect()
    }
}
