//! The frameworks that `init` knows: how each is recognised, started, and where its build goes.

use std::path::Path;

use regex::Regex;
use serde_json::Value;

use super::package::{Package, read_json};
use crate::{
    diagnostic::{Diagnostic, Report, Result},
    files,
};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Id {
    Next,
    Angular,
    CreateReactApp,
    VueCli,
    Vite,
    Webpack,
    Other,
}

pub struct Framework {
    pub id: Id,
    pub name: &'static str,
    package: &'static str,
    /// Whether `unbake build` has an adapter for it.
    pub is_captured: bool,
    /// Its own commands, for a project that has no script for them.
    pub build: &'static str,
    pub dev: &'static str,
    pub dev_scripts: &'static [&'static str],
    /// Without flags, the dev server is left to read HOST and PORT.
    pub dev_flags: &'static str,
    pub dev_port: u16,
}

const OTHER: Framework = Framework {
    id: Id::Other,
    name: "A static site",
    package: "",
    is_captured: false,
    build: "",
    dev: "",
    dev_scripts: &["dev", "serve", "start"],
    dev_flags: "",
    dev_port: 3000,
};

const CAPTURED: Framework =
    Framework { is_captured: true, dev_flags: "--host 0.0.0.0 --port PORT", ..OTHER };

/// A framework comes before the bundler that it is built on.
const KNOWN: [Framework; 6] = [
    Framework {
        id: Id::Next,
        name: "Next.js",
        package: "next",
        build: "next build",
        dev: "next dev",
        dev_scripts: &["dev"],
        dev_flags: "--hostname 0.0.0.0 --port PORT",
        ..CAPTURED
    },
    Framework {
        id: Id::Angular,
        name: "Angular",
        package: "@angular/cli",
        is_captured: false,
        build: "ng build",
        dev: "ng serve",
        dev_port: 4200,
        ..CAPTURED
    },
    Framework {
        id: Id::CreateReactApp,
        name: "Create React App",
        package: "react-scripts",
        build: "react-scripts build",
        dev: "react-scripts start",
        dev_scripts: &["start", "dev"],
        dev_flags: "",
        ..CAPTURED
    },
    Framework {
        id: Id::VueCli,
        name: "Vue CLI",
        package: "@vue/cli-service",
        build: "vue-cli-service build",
        dev: "vue-cli-service serve",
        ..CAPTURED
    },
    Framework {
        id: Id::Vite,
        name: "Vite",
        package: "vite",
        build: "vite build",
        dev: "vite",
        dev_scripts: &["dev", "start"],
        dev_port: 5173,
        ..CAPTURED
    },
    Framework {
        id: Id::Webpack,
        name: "webpack",
        package: "webpack",
        build: "webpack --mode production",
        dev: "webpack serve --mode development",
        ..CAPTURED
    },
];

/// These use a bundler that we know, but render pages or run a server in ways of their own.
const UNSUPPORTED: [&str; 7] = [
    "nuxt",
    "astro",
    "gatsby",
    "@sveltejs/kit",
    "@remix-run/dev",
    "@react-router/dev",
    "@tanstack/react-start",
];

/// `workspace` is the package of the monorepo around it, which may hold the dependencies. `has_site`
/// says that the user has named a folder of static files, which any tool may write.
pub fn detect(
    package: &Package,
    workspace: &Package,
    has_site: bool,
    report: &mut Report,
) -> Result<&'static Framework> {
    let script = package.whole_script("build");
    let script = script.as_deref();
    let is_run = |known: &&Framework| {
        let program = known.build.split(' ').next();
        script.is_some_and(|script| script.split([' ', '&', ';']).any(|word| Some(word) == program))
    };
    // The script first: an app may have a second bundler only for its tests or its Storybook.
    let known = (KNOWN.iter().find(is_run))
        .or_else(|| KNOWN.iter().find(|known| package.depends_on(known.package)))
        .or_else(|| KNOWN.iter().find(|known| workspace.depends_on(known.package)));
    let problem = match (UNSUPPORTED.iter().find(|name| package.depends_on(name)), known) {
        (None, Some(known)) => return Ok(known),
        (Some(name), _) => format!("unbake cannot capture a build of `{name}`"),
        (None, None) => "package.json names no framework that unbake knows".to_owned(),
    };
    if has_site && script.is_some() {
        let hint = "give it values through a placeholder, a `.template` file or `[[publish]]`";
        report.push(Diagnostic::warning(problem).hint(hint));
        return Ok(&OTHER);
    }
    let names: Vec<_> = KNOWN.iter().map(|known| known.name).collect();
    Err(Diagnostic::error(problem)
        .hint(format!("run this in the folder of an app on one of: {}", names.join(", ")))
        .hint("or, if a `build` script writes a static site, name its folder with `--dir DIR`")
        .into())
}

impl Framework {
    pub fn is_server(&self, dir: &Path) -> bool {
        self.id == Id::Next && setting(dir, "next", "output").as_deref() != Some("export")
    }

    /// The folder that the build writes, as far as the config spells it out.
    pub fn output(&self, dir: &Path, package: &Package) -> Result<String> {
        let script = &package.whole_script("build").unwrap_or_default();
        let after = |flag: &str| first_group(&format!(r#"{flag}[= ]+["']?([^\s"'&;]+)"#), script);
        let (named, usual) = match self.id {
            Id::Next => {
                (setting(dir, "next", "distDir"), if self.is_server(dir) { ".next" } else { "out" })
            }
            Id::Vite => (after("--outDir").or_else(|| setting(dir, "vite", "outDir")), "dist"),
            Id::VueCli => (after("--dest").or_else(|| setting(dir, "vue", "outputDir")), "dist"),
            Id::Webpack => {
                (after("--output-path").or_else(|| setting(dir, "webpack", "path")), "dist")
            }
            Id::CreateReactApp => (after("BUILD_PATH"), "build"),
            Id::Angular => return angular_output(dir),
            Id::Other => (None, "dist"),
        };
        Ok(named.unwrap_or_else(|| usual.to_owned()))
    }
}

/// The string under `key` in TOOL.config.*, bare or as in `resolve(__dirname, "…")`. The config is
/// a program, which `init` does not run.
fn setting(dir: &Path, tool: &str, key: &str) -> Option<String> {
    let mut paths = ["ts", "mts", "js", "mjs", "cjs"]
        .into_iter()
        .map(|end| dir.join(format!("{tool}.config.{end}")));
    let text = paths.find_map(|path| files::read_text(&path).ok())?;
    let pattern = format!(r#"\b{key}["']?\s*:\s*(?:[\w.]+\([\w.]+,\s*)?["'`]([^"'`$]+)["'`]"#);
    first_group(&pattern, &without_comment_lines(&text))
}

fn first_group(pattern: &str, text: &str) -> Option<String> {
    Some(Regex::new(pattern).ok()?.captures(text)?.get(1)?.as_str().to_owned())
}

pub fn without_comment_lines(source: &str) -> String {
    let is_comment =
        |line: &str| ["//", "/*", "* "].iter().any(|start| line.trim_start().starts_with(start));
    source.split_inclusive('\n').filter(|line| !is_comment(line)).collect()
}

fn angular_output(dir: &Path) -> Result<String> {
    let workspace: Value = read_json(dir, "angular.json")?;
    let projects = workspace.get("projects").and_then(Value::as_object).into_iter().flatten();
    let apps: Vec<_> =
        projects.filter(|(_, project)| project["projectType"] == "application").collect();
    let [(name, app)] = apps[..] else {
        let message =
            format!("angular.json has {} applications, and an image holds one", apps.len());
        let hint =
            "name the folder that the `build` script writes, as in `--dir dist/shop/browser`";
        return Err(Diagnostic::error(message).hint(hint).into());
    };
    let build = &app.get("architect").unwrap_or(&app["targets"])["build"];
    let path = &build["options"]["outputPath"];
    let base = path.as_str().or(path["base"].as_str());
    let base = base.map_or_else(|| format!("dist/{name}"), str::to_owned);
    // Only the application builder puts the site in a folder of its own.
    let is_split = build["builder"].as_str().is_some_and(|name| name.ends_with(":application"));
    let site = path["browser"].as_str().unwrap_or(if is_split { "browser" } else { "" });
    Ok(format!("{base}/{site}"))
}
