//! A project's folder -> the files that take it to a container.

mod layout;
mod manager;
mod node;
mod project;
mod templates;
mod variables;

use std::path::Path;

use crate::{
    diagnostic::{Report, Result},
    files,
};
pub use node::image as node_image;
use project::Project;

/// Where Dockerfiles get the binary. Under `localhost/`, no public registry is asked for it.
pub const IMAGE: &str = concat!("localhost/unbake:", env!("CARGO_PKG_VERSION"));

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Kind {
    #[value(name = "unbake.toml")]
    Config,
    #[value(name = "Dockerfile")]
    Dockerfile,
    #[value(name = ".dockerignore")]
    Ignore,
    #[value(name = "compose.yaml")]
    Compose,
}

pub struct File {
    pub kind: Kind,
    pub name: &'static str,
    pub text: String,
    /// Why it is not to be written.
    pub held_back: Option<String>,
}

pub struct Plan {
    /// What was detected, for people.
    pub found: String,
    pub files: Vec<File>,
    /// How to build and run the app with no container.
    pub commands: [String; 2],
    /// The folder that the build writes.
    pub output: String,
    /// What a server's build needs before it can go into an image.
    pub before_image: Option<&'static str>,
    /// One of the app's variables, for the example of running the image.
    pub example_variable: Option<String>,
    /// A line that `.gitignore` lacks.
    pub git_ignore: Option<String>,
}

/// Looks at the project in `dir`. `site` is its output folder, if the user named it.
pub fn plan(dir: &Path, site: Option<&str>, report: &mut Report) -> Result<Plan> {
    let project = Project::open(dir, site, report)?;
    let found = variables::find(&project, report);
    let dockerfile = dir.join("Dockerfile");
    // Our Compose file names our stages, and our ignore file hides what other Dockerfiles copy.
    let is_ours = files::read_text(&dockerfile).is_ok_and(|text| text.contains("--from=unbake"));
    let is_foreign = !is_ours && (is_taken(&dockerfile) || is_taken(&dir.join("Containerfile")));

    // In a workspace the build's context is the root, where only the second name is read.
    let ignore =
        if project.within.is_empty() { ".dockerignore" } else { "Dockerfile.dockerignore" };
    let compose = ["compose.yml", "docker-compose.yaml", "docker-compose.yml"];
    let mut files = Vec::new();
    for (kind, name, other_names) in [
        (Kind::Config, "unbake.toml", &[][..]),
        (Kind::Dockerfile, "Dockerfile", &["Containerfile"]),
        (Kind::Ignore, ignore, &[]),
        (Kind::Compose, "compose.yaml", &compose),
    ] {
        let mut names = [name].into_iter().chain(other_names.iter().copied());
        let held_back = match names.find(|name| is_taken(&dir.join(name))) {
            Some(taken) if taken == name => Some("it is already there".to_owned()),
            Some(taken) => Some(format!("the project has {taken}")),
            None if kind != Kind::Config && is_foreign => {
                Some("it would not fit the project's own Dockerfile".to_owned())
            }
            None => None,
        };
        let text = templates::render(kind, &project, &found)?;
        files.push(File { kind, name, text, held_back });
    }

    let names: Vec<_> = found.variables.iter().map(|variable| variable.name.as_str()).collect();
    let example_variable = names.first().map(|name| name.to_string());
    let found = format!(
        "{} with {}, built into {}/\nVariables: {}",
        project.framework.name,
        project.manager.name(),
        project.output,
        match (names.is_empty(), project.is_captured) {
            (false, _) => names.join(", "),
            (true, true) => "none found in the text; `unbake build` lists them all".into(),
            (true, false) => "none found".into(),
        },
    );
    let start = match project.start().map(|(words, _)| words.join(" ")) {
        Some(command) if command.starts_with("node ") => format!("unbake run -- {command}"),
        Some(command) => format!("unbake run -- {}", project.manager.exec(&command)),
        None => format!("unbake serve {}", project.output),
    };
    let is_standalone = project.server.is_some() && project.framework.id == "next";
    let before_image = is_standalone.then_some("`output: \"standalone\"` in next.config");
    let ignored = files::read_text(&dir.join(".gitignore")).unwrap_or_default();
    let git_ignore = (project.renderer_folder().map(|folder| format!("/{folder}/")))
        .filter(|line| !ignored.lines().any(|own| own.trim() == line));
    let (commands, output) = ([project.build_command(), start], project.output);
    Ok(Plan { found, files, commands, output, before_image, example_variable, git_ignore })
}

/// A link that leads nowhere takes its name too.
fn is_taken(path: &Path) -> bool {
    path.symlink_metadata().is_ok()
}
