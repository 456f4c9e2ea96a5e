//! The text of each file that `init` writes.

use minijinja::{Environment, UndefinedBehavior, syntax::SyntaxConfig, value::Serde};
use serde_json::json;

use super::{IMAGE, Kind, framework::Id, project::Project, variables::Variable};
use crate::diagnostic::{Diagnostic, Result};

pub fn render(kind: Kind, project: &Project, variables: &[Variable]) -> Result<String> {
    let template = match kind {
        Kind::Config => include_str!("templates/unbake.toml.j2"),
        Kind::Dockerfile => include_str!("templates/Dockerfile.j2"),
        Kind::Ignore => include_str!("templates/dockerignore.j2"),
        Kind::Compose => include_str!("templates/compose.yaml.j2"),
    };
    let Project { framework, manager, within, .. } = project;
    let dev = project.dev_command().map(|command| {
        let words: Vec<_> = command.split(' ').map(|word| format!("\"{word}\"")).collect();
        words.join(", ")
    });
    let depth = within.matches('/').count();
    let context = json!({
        "image": IMAGE,
        "node_image": super::node_image(&project.dir),
        "variables": variables,
        "has_schema": project.package.depends_on("unbake") && depth == 0,
        "is_captured": framework.is_captured,
        "is_server": project.is_server,
        "is_next": framework.id == Id::Next,
        "root": if depth == 0 { ".".to_owned() } else { vec![".."; depth].join("/") },
        "within": within,
        "app": format!("/app/{within}").trim_end_matches('/'),
        "output": project.output,
        "set_up": manager.set_up(),
        "install_files": project.install_files(),
        "install": manager.install(),
        "build": project.build_command(),
        "dev": dev,
        "dev_port": framework.dev_port,
        "dev_reads_env": framework.dev_flags.is_empty(),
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
