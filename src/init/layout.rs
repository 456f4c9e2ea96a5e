//! Which framework a project uses, and what its build writes where.

use std::{
    path::{Path, PathBuf},
    sync::LazyLock,
};

use regex::Regex;
use serde_json::Value;

use crate::{
    diagnostic::{Diagnostic, Report, Result},
    files,
    frameworks::{self, Folder, Framework, Package, Server, Sign, read_json},
};

static OTHER: LazyLock<Framework> =
    LazyLock::new(|| Framework { name: "A static site".into(), ..Framework::default() });

/// `workspace` is the package of the monorepo around it, which may hold the dependencies. `has_site`
/// says that the user has named a folder of static files, which any tool may write.
pub fn detect(
    package: &Package,
    workspace: &Package,
    has_site: bool,
    report: &mut Report,
) -> Result<&'static Framework> {
    let script = package.whole_script("build");
    let text = script.as_deref().unwrap_or_default();
    let known = frameworks::detect(package, text).or_else(|| frameworks::detect(workspace, ""));
    let problem = match known.map(|it| (it, &it.refusal)) {
        Some((_, Some(refusal))) => refusal.error(),
        Some((known, None)) if script.is_some() || !known.commands.build.is_empty() => {
            return Ok(known);
        }
        Some((known, None)) => {
            return Err(Diagnostic::error("package.json has no `build` script")
                .hint(format!("add the one that runs {}", known.name))
                .into());
        }
        None => {
            let known = frameworks::all().iter().filter(|it| it.refusal.is_none());
            let names = Vec::from_iter(known.map(|known| known.name.as_str())).join(", ");
            Diagnostic::error("package.json names no framework that unbake knows")
                .hint(format!("run this in the folder of an app on one of: {names}"))
        }
    };
    if has_site && script.is_some() {
        let hint = "give it values through a placeholder, a `.template` file or `[[publish]]`";
        report.push(Diagnostic::warning(problem.message).hint(hint));
        return Ok(&OTHER);
    }
    Err(problem
        .hint("if a `build` script writes a static site, name its folder with `--dir DIR`")
        .into())
}

/// Whether `unbake build` has an adapter for this project's release of `framework`.
pub fn is_captured(framework: &Framework, dir: &Path, package: &Package) -> bool {
    let major = framework.major_in(package);
    let is_too_old = major.zip(framework.oldest_major()).is_some_and(|(own, oldest)| own < oldest);
    let has_builder =
        || framework.id != "angular" || text_of(dir, "angular.json").contains(":application\"");
    !framework.id.is_empty() && !is_too_old && has_builder()
}

pub fn is_found((place, pattern): &Sign, dir: &Path, script: &str) -> bool {
    let text = if place == "script" { script.into() } else { text_of(dir, place) };
    Regex::new(pattern).is_ok_and(|pattern| pattern.is_match(&text))
}

/// The server that the project builds, if it builds one rather than a static site.
pub fn server(framework: &'static Framework, dir: &Path, script: &str) -> Option<&'static Server> {
    let is_found = |sign| is_found(sign, dir, script);
    let mut servers =
        std::iter::successors(framework.server.as_ref(), |it| it.otherwise.as_deref());
    servers.find(|Server { when, unless, .. }| {
        (when.is_empty() || when.iter().any(is_found)) && !unless.iter().any(is_found)
    })
}

/// The folder that the build writes, as far as the config spells it out.
pub fn output(folder: &Folder, dir: &Path, script: &str) -> Result<String> {
    // A folder for each app of an Angular workspace.
    if folder.dir.ends_with('*') {
        return angular_output(dir, folder.inside.is_some());
    }
    let after = |flag| first_group(&format!(r#"{flag}[= ]+["']?([^\s"'&;]+)"#), script);
    let named = folder.flag.as_ref().and_then(after);
    let named =
        named.or_else(|| folder.setting.as_ref().and_then(|(tool, key)| setting(dir, tool, key)));
    Ok(format!(
        "{}/{}",
        named.as_ref().unwrap_or(&folder.dir),
        folder.inside.as_deref().unwrap_or_default()
    ))
}

/// The file `name`, or the config of that name with any extension, less its comment lines.
fn text_of(dir: &Path, name: &str) -> String {
    let ends = ["", ".ts", ".mts", ".js", ".mjs", ".cjs"];
    let read = |path: PathBuf| {
        let bytes = files::read_limited(&path).ok()?;
        // What is looked for is ASCII, also in a file that was saved in a legacy code page.
        Some(
            files::decode(&bytes, &path).unwrap_or_else(|_| String::from_utf8_lossy(&bytes).into()),
        )
    };
    let text = ends.iter().find_map(|end| read(dir.join(format!("{name}{end}"))));
    without_comment_lines(&text.unwrap_or_default())
}

/// The string under `key` in TOOL.config.*, bare or as in `resolve(__dirname, "…")`. The config is
/// a program, which `init` does not run.
fn setting(dir: &Path, tool: &str, key: &str) -> Option<String> {
    let pattern = format!(r#"\b{key}["']?\s*:\s*(?:[\w.]+\([\w.]+,\s*)?["'`]([^"'`$]+)["'`]"#);
    first_group(&pattern, &text_of(dir, &format!("{tool}.config")))
}

fn first_group(pattern: &str, text: &str) -> Option<String> {
    Some(Regex::new(pattern).ok()?.captures(text)?.get(1)?.as_str().to_owned())
}

pub fn without_comment_lines(source: &str) -> String {
    let is_comment =
        |line: &str| ["//", "/*", "* "].iter().any(|start| line.trim_start().starts_with(start));
    source.split_inclusive('\n').filter(|line| !is_comment(line)).collect()
}

fn angular_output(dir: &Path, is_site: bool) -> Result<String> {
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
    if !is_site {
        return Ok(base);
    }
    // Only the application builder puts the site in a folder of its own.
    let is_split = build["builder"].as_str().is_some_and(|name| name.ends_with(":application"));
    let site = path["browser"].as_str().unwrap_or(if is_split { "browser" } else { "" });
    Ok(format!("{base}/{site}"))
}
