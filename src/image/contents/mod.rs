//! What an image holds besides its base and the binary, and how it starts.

mod native;
mod split;
mod tree;

use std::path::Path;

use serde_json::{Value, json};

use super::{
    blob, check,
    layer::{EPOCH, Entries, Entry},
    platform::Platform,
    progress,
};
use crate::{
    artifact::{Build, manifest::PRIVATE_DIR},
    config::Config,
    diagnostic::{Diagnostic, IoContext, Report, Result},
    node::Deployment,
};
use tree::Tree;

/// The binary's path in an image.
pub const BINARY: &str = "/unbake";

pub struct Contents {
    /// The files of each layer, with its name.
    pub layers: Vec<(String, Entries)>,
    /// The build's folder in the image, with no slash in front.
    pub build: String,
    pub env: Vec<String>,
    /// The keys of the image's config that say how it starts.
    pub start: Value,
}

impl Contents {
    /// A static site. `out` is the archive to be written, which an earlier run may have left in it.
    pub fn site(
        build: Build,
        config: &Config,
        out: Option<&Path>,
        report: &mut Report,
    ) -> Result<Self> {
        const SITE: &str = "/site";

        // The build has already warned of links that lead out of it.
        let mut tree = Tree::new(out);
        let leftovers = build.leftovers()?;
        let is_left_over =
            |path: &str| path.get(SITE.len()..).is_some_and(|it| leftovers.contains(it));
        tree.add(&build.dir, &SITE[1..], &is_left_over)?;
        if let Some(manifest) = &build.manifest {
            if let Some(beside) = &manifest.found_beside {
                tree.add(beside, &format!("{}{PRIVATE_DIR}", &SITE[1..]), &|_| false)?;
            }
            if let Some((cause, hint)) =
                manifest.lacks_renderer(&build.dir).filter(|_| manifest.renders())
            {
                let message = format!("this image cannot render its pages again: {cause}");
                report.push(Diagnostic::warning(message).hint(hint));
            }
        }
        for entry in tree.entries.values_mut() {
            // Windows has no such bit, and the digest is to be the same there.
            if let Entry::File { is_program, .. } = entry {
                *is_program = false;
            }
        }
        carry(config, &SITE[1..], &mut tree.entries, report)?;
        let port = check::site(build, config, report);
        Ok(Self {
            layers: split::split(tree.entries),
            build: SITE[1..].into(),
            env: vec!["HOST=::".into()],
            start: json!({
                "ExposedPorts": { format!("{port}/tcp"): {} },
                "WorkingDir": "/",
                "Healthcheck": { "Test": ["CMD", BINARY, "health", SITE] },
                "Entrypoint": [BINARY],
                "Cmd": ["serve", SITE],
            }),
        })
    }

    /// A Node server.
    pub fn server(
        deployment: &Deployment,
        config: &Config,
        platforms: &[Platform],
        out: Option<&Path>,
        report: &mut Report,
    ) -> Result<Self> {
        let Deployment { parts, packages, links, home, build, caches, dated, command, env, .. } =
            deployment;
        let inside = |path: &str| format!("app/{path}").trim_end_matches('/').to_owned();
        let mut tree = Tree::new(out);
        let caches: Vec<_> = caches.iter().map(|path| inside(path)).collect();
        let parts: Vec<_> = parts.iter().map(|(from, to)| (from, inside(to))).collect();
        for (from, own) in &parts {
            // A copy of another part that was made by hand may be of an earlier build.
            let is_replaced = |path: &str| path != own && parts.iter().any(|(_, to)| to == path);
            tree.add(from, own, &|path| is_replaced(path) || caches.iter().any(|it| it == path))?;
        }
        for (from, to) in packages.iter().map(|(from, to)| (from, inside(to))) {
            tree.add(from, &to, &|path| path.strip_prefix(&to) == Some("/node_modules"))?;
        }
        for (link, real) in links {
            let way = "../".repeat(link.matches('/').count()) + real;
            tree.entries.insert(inside(link), Entry::Link(way));
        }
        // A volume can be mounted there although the root is read-only.
        tree.entries.extend(caches.into_iter().take(1).map(|path| (path, Entry::Writable)));

        for link in &tree.leading_out {
            let message = format!("`{}` is a link that leads out of the build", link.display());
            report.push(Diagnostic::error(message).hint("put a copy in its place, or remove it"));
        }
        tree.env_files.iter().for_each(|file| check::env_file(file, config, report));
        native::check(&tree.entries, platforms, report);
        for folder in dated.iter().map(|path| inside(path) + "/") {
            let mut files = tree.entries.iter_mut().filter(|(path, _)| path.starts_with(&folder));
            files.try_for_each(|(_, entry)| date_by_content(entry))?;
        }
        carry(config, &inside(build), &mut tree.entries, report)?;

        if !deployment.left_out.is_empty() {
            let (command, rest) = (command.join(" "), deployment.left_out.join("`, `"));
            progress::say(&format!(
                "The image runs `{command}`, without the start script's `{rest}`"
            ));
        }

        let usual = ["NODE_ENV=production", "PORT=8080"];
        let connect = "net.connect(process.env.PORT, '127.0.0.1', process.exit)";
        let build = format!("/{}", inside(build));
        Ok(Self {
            layers: split::split(tree.entries),
            build: build[1..].into(),
            env: usual.into_iter().map(String::from).chain(env.clone()).collect(),
            start: json!({
                "ExposedPorts": { "8080/tcp": {} },
                "WorkingDir": format!("/{}", inside(home)),
                "Healthcheck": { "Test": ["CMD", "node", "-e", connect] },
                "Entrypoint": [BINARY, "run", build, "--"],
                "Cmd": command,
            }),
        })
    }
}

/// Puts the config where the build in `dir` carries its own.
fn carry(config: &Config, dir: &str, entries: &mut Entries, report: &mut Report) -> Result<()> {
    let Some(path) = &config.path else { return Ok(()) };
    check::defaults(config, report);
    let entry = Entry::file(path.clone(), false)?;
    entries.insert(format!("{dir}/{PRIVATE_DIR}/{}", Config::FILE), entry);
    Ok(())
}

/// Node servers make an ETag of a file's size and time. With one time for all, a browser would keep
/// a file that a release has changed to another of the same size.
fn date_by_content(entry: &mut Entry) -> Result<()> {
    if let Entry::File { source, time, .. } = entry {
        let digest = std::fs::File::open(&source).and_then(blob::digest_of);
        let digest = digest.or_cannot("read", source)?;
        *time = EPOCH + u64::from_str_radix(&digest.hex()[..7], 16).unwrap_or_default();
    }
    Ok(())
}
