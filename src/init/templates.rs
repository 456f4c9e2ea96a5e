//! The text of each file that `init` writes.

use minijinja::{Environment, UndefinedBehavior, syntax::SyntaxConfig, value::Serde};
use serde_json::json;

use super::{IMAGE, Kind, project::Project, variables::Found};
use crate::diagnostic::{Diagnostic, Result};

pub fn render(kind: Kind, project: &Project, found: &Found) -> Result<String> {
    let template = match kind {
        Kind::Config => include_str!("templates/unbake.toml.j2"),
        Kind::Dockerfile => include_str!("templates/Dockerfile.j2"),
        Kind::Ignore => include_str!("templates/dockerignore.j2"),
        Kind::Compose => include_str!("templates/compose.yaml.j2"),
    };
    let Project { framework, manager, within, .. } = project;
    let quoted = |words: &[String]| {
        Vec::from_iter(words.iter().map(|word| json!(word).to_string())).join(", ")
    };
    let as_list = |command: &str| quoted(&Vec::from_iter(command.split(' ').map(String::from)));
    let script = project.start_script();
    let dev = project.dev_command().as_deref().map(as_list);
    let (command, needs_packages) = project.start().unzip();
    let depth = within.matches('/').count();
    let context = json!({
        "image": IMAGE,
        "node_image": super::node_image(&project.dir),
        "variables": found.variables,
        "templates": found.templates,
        "is_angular": framework.id == "angular",
        "renders": project.renders(found.has_reads),
        "renderer": project.renderer_folder(),
        "needs_packages": needs_packages,
        "runs_package": command.as_ref().is_some_and(|words| words.first().is_some_and(|it| it != "node")),
        "command": command.as_deref().map(quoted),
        "own_parts": script.parts,
        "left_out": quoted(&script.left_out),
        "server_env": project.server.map(|server| &server.env),
        "prune": manager.prune(),
        "is_modern_yarn": manager.is_modern_yarn(),
        "needs_legacy_openssl": project.needs_legacy_openssl(),
        "has_schema": project.package.depends_on("unbake") && depth == 0,
        "is_captured": project.is_captured,
        "is_server": project.server.is_some(),
        "is_next": framework.id == "next",
        "root": if depth == 0 { ".".to_owned() } else { vec![".."; depth].join("/") },
        "within": within,
        "app": format!("/app/{within}").trim_end_matches('/'),
        "output": project.output,
        "set_up": manager.set_up(),
        "install_files": project.install_files(),
        "install": manager.install(),
        "build": project.build_command(),
        "dev": dev,
        "dev_port": framework.commands.dev_port,
        "dev_reads_env": framework.commands.dev_flags.is_empty(),
        "ignored_env_files": project.ignored_env_files(),
    });
    let render = || {
        let mut jinja = Environment::new();
        jinja.set_undefined_behavior(UndefinedBehavior::Strict);
        jinja.set_syntax(
            SyntaxConfig::builder().trim_blocks(true).keep_trailing_newline(true).build()?,
        );
        jinja.add_filter("toml", |text: String| toml::Value::String(text).to_string());
        jinja.render_str(template, Serde(&context))
    };
    render().map_err(|error| {
        Diagnostic::error(format!("cannot fill a built-in template: {error}")).into()
    })
}
