//! What a project's own files say about how it is installed, built and developed.

use std::path::{Path, PathBuf};

use super::{layout, manager::Manager};
use crate::{
    artifact::Manifest,
    diagnostic::{Diagnostic, IoContext, Report, Result},
    files,
    frameworks::{Commands, Framework, Package, Prerenders, Server, read_json},
    node::StartScript,
};

pub struct Project {
    pub dir: PathBuf,
    /// The workspace that holds the app, or else `dir`. It is the context of an image's build.
    pub root: PathBuf,
    /// The way from `root` to `dir`: empty, or such as `apps/web/`.
    pub within: String,
    pub package: Package,
    pub manager: Manager,
    pub framework: &'static Framework,
    /// The folder that the build writes, relative to `dir`.
    pub output: String,
    /// Whether the user named `output`, which may then differ from where the bundler writes.
    is_named: bool,
    pub is_captured: bool,
    /// The app's own Node server, unless it is a folder of files.
    pub server: Option<&'static Server>,
    /// Of the last build, if that was captured. It knows better than the project's text.
    manifest: Option<Manifest>,
}

impl Project {
    pub fn open(dir: &Path, site: Option<&str>, report: &mut Report) -> Result<Self> {
        let dir = dunce::canonicalize(dir).or_cannot("open", dir)?;
        if !dir.join("package.json").exists() {
            return Err(Diagnostic::error("there is no package.json in this folder")
                .hint("run `unbake init` in the folder of an existing front-end app")
                .hint("a site that is already built needs no set-up: `unbake serve DIR`")
                .into());
        }
        let package: Package = read_json(&dir, "package.json")?;
        let (root, root_package) = workspace(&dir).unwrap_or((dir.clone(), package.clone()));
        let framework = layout::detect(&package, &root_package, site.is_some(), report)?;
        let is_captured = layout::is_captured(framework, &dir, &package);
        let script = package.whole_script("build").unwrap_or_default();
        let server = layout::server(framework, &dir, &script);
        if server.is_some() && !is_captured {
            let message =
                format!("unbake cannot capture the server of this release of {}", framework.name);
            let hint = format!("upgrade: it captures {}", framework.with_versions());
            return Err(Diagnostic::error(message).hint(hint).into());
        }
        let output = match (site, server.map(|it| &it.folder).or(framework.site.as_ref())) {
            (Some(site), _) => site.to_owned(),
            (None, Some(folder)) => layout::output(folder, &dir, &script)?,
            (None, None) => "dist".into(),
        };
        let output = plain_path(&output).ok_or_else(|| {
            unusable_path(&output).hint("name the folder that the build writes with `--dir DIR`")
        })?;

        let within = match dir.strip_prefix(&root).unwrap_or(&dir).to_string_lossy() {
            within if within.is_empty() => String::new(),
            within => plain_path(&within).ok_or_else(|| unusable_path(&within))? + "/",
        };
        let manager = Manager::detect(&root, &root_package, report);
        let is_named = site.is_some();
        let manifest = Manifest::load(&dir.join(&output)).ok().flatten();
        Ok(Self {
            dir,
            root,
            within,
            package,
            manager,
            framework,
            output,
            is_named,
            is_captured,
            server,
            manifest,
        })
    }

    pub fn build_command(&self) -> String {
        let own = match self.package.script("build") {
            Some(_) => self.manager.run("build", ""),
            None => self.manager.exec(&self.framework.commands.build),
        };
        match (self.is_captured, self.is_named && self.server.is_none()) {
            (true, true) => format!("unbake build --dir {} -- {own}", self.output),
            (true, false) => format!("unbake build -- {own}"),
            (false, _) => own,
        }
    }

    /// The command of the app's server, in `dir`, and whether it loads the project's packages.
    pub fn start(&self) -> Option<(Vec<String>, bool)> {
        let Server { command, needs_packages, .. } = self.server?;
        let built = self.manifest.as_ref().and_then(|manifest| manifest.server.as_ref());
        let (command, needs_packages) =
            built.map_or((command, needs_packages), |it| (&it.command, &it.needs_packages));
        let usual = command.iter().map(|word| word.replace("{dir}", &self.output)).collect();
        let script = self.start_script();
        Some((script.command(usual), *needs_packages || script.needs_packages()))
    }

    /// What the Dockerfile of a server takes from the app's `start` script.
    pub fn start_script(&self) -> StartScript {
        let Some(server) = self.server else { return StartScript::default() };
        let script = StartScript::read(&self.dir, &self.dir.join(&self.output));
        let built = self.manifest.as_ref().and_then(|manifest| manifest.server.as_ref());
        let program = built.map_or(&server.command, |it| &it.command).first();
        let runs_node = script.has_own_server() || program.is_some_and(|it| it == "node");
        // Next.js's standalone output holds only the packages that Next.js has traced.
        let is_usable = runs_node
            && self.framework.id != "next"
            && script.parts.iter().all(|part| plain_path(part).is_some());
        if is_usable { script } else { script.unused() }
    }

    /// The folder beside a static site, if its framework can prerender pages.
    pub fn renderer_folder(&self) -> Option<String> {
        let may_render = self.is_captured && self.framework.prerenders.is_some();
        (may_render && self.server.is_none()).then(|| format!("{}.unbake", self.output))
    }

    /// Whether a static site may have pages to render again.
    pub fn renders(&self, has_reads: bool) -> bool {
        let script = self.package.whole_script("build").unwrap_or_default();
        match (&self.manifest, &self.framework.prerenders) {
            (Some(manifest), _) => manifest.renders(),
            (None, Some(Prerenders::IfSourceReads(may))) => *may && has_reads,
            (None, Some(Prerenders::When(signs))) => {
                signs.iter().any(|it| layout::is_found(it, &self.dir, &script))
            }
            (None, None) => false,
        }
    }

    /// Whether its bundler hashes with MD4, which Node has dropped.
    pub fn needs_legacy_openssl(&self) -> bool {
        let majors =
            self.framework.major_in(&self.package).zip(self.framework.legacy_openssl_before);
        majors.is_some_and(|(own, before)| own < before)
    }

    /// Starts the dev server so that it can be reached from outside its container.
    pub fn dev_command(&self) -> Option<String> {
        let Commands { dev, dev_scripts, dev_flags, dev_port, .. } = &self.framework.commands;
        let flags = dev_flags.replace("{port}", &dev_port.to_string());
        match dev_scripts.iter().find(|name| self.package.script(name).is_some()) {
            Some(script) => Some(self.manager.run(script, &flags)),
            None if dev.is_empty() => None,
            None => Some(self.manager.exec(&format!("{dev} {flags}"))),
        }
    }

    /// The files that are enough to install, so that a change of source reuses that layer.
    pub fn install_files(&self) -> Option<Vec<&'static str>> {
        let mut signs = ["patches", ".yarn", "pnpm-workspace.yaml", ".pnpmfile.cjs"].into_iter();
        if !self.within.is_empty()
            || self.package.installs_from_source()
            || signs.any(|name| self.root.join(name).exists())
        {
            return None;
        }
        let settings = [".npmrc", ".yarnrc", ".yarnrc.yml", "bunfig.toml"];
        let settings = settings.into_iter().filter(|name| self.root.join(name).is_file());
        Some(["package.json"].into_iter().chain(self.manager.lock).chain(settings).collect())
    }

    /// The lines of .gitignore about .env files, as .dockerignore spells them. What git may not
    /// see can hold secrets, and a build in CI would not have it either.
    pub fn ignored_env_files(&self) -> Vec<String> {
        let mut patterns = Vec::new();
        for line in self.texts(&[".gitignore"]).collect::<Vec<_>>().join("\n").lines() {
            let line = line.trim();
            let (sign, name) = line.strip_prefix('!').map_or(("", line), |name| ("!", name));
            let name = name.trim_start_matches("**").trim_start_matches('/');
            if name.trim_start_matches('*').starts_with(".env") && !name.ends_with(".local") {
                patterns.push(format!("{sign}**/{name}"));
            }
        }
        patterns
    }

    /// Those of `names` that can be read, in the app's folder and then in the workspace's.
    fn texts(&self, names: &[&str]) -> impl Iterator<Item = String> {
        let dirs = [&self.dir].into_iter().chain((self.root != self.dir).then_some(&self.root));
        dirs.flat_map(move |dir| {
            names.iter().filter_map(|name| files::read_text(&dir.join(name)).ok())
        })
    }
}

/// The nearest workspace above `dir` in the same repository, unless the app has its own lock file.
fn workspace(dir: &Path) -> Option<(PathBuf, Package)> {
    if !Manager::locks_in(dir).is_empty() {
        return None;
    }
    for folder in dir.ancestors() {
        let package: Package = read_json(folder, "package.json").unwrap_or_default();
        if package.workspaces.is_some() || folder.join("pnpm-workspace.yaml").is_file() {
            return Some((folder.to_owned(), package));
        }
        if folder.join(".git").exists() {
            break;
        }
    }
    None
}

/// `path` with `/` between its parts, if it stays inside the project and means the same to a
/// Dockerfile, a shell and YAML.
fn plain_path(path: &str) -> Option<String> {
    let parts: Vec<_> = path.split(['/', '\\']).filter(|part| !matches!(*part, "" | ".")).collect();
    let is_plain = |part: &&str| {
        *part != ".." && part.chars().all(|c| c.is_alphanumeric() || "._-+@".contains(c))
    };
    let joined = parts.join("/");
    let is_inside = !path.starts_with(['/', '\\']) && !parts.is_empty();
    (is_inside && !joined.starts_with('-') && parts.iter().all(is_plain)).then_some(joined)
}

fn unusable_path(path: &str) -> Diagnostic {
    Diagnostic::error(format!("cannot write a Dockerfile for the folder `{path}`"))
        .hint("use a folder inside the project, with only letters, digits and `._-+@` in its name")
}
