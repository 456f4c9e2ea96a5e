//! What `unbake build` says of a tool that it cannot capture, or has not been tested with.
//!
//! A release that is too old is refused by its adapter, in `npm/src/core/versions.cjs`. Only there is
//! it known which of a workspace's copies of a tool builds the app.

use std::{ffi::OsString, path::Path};

use crate::{
    diagnostic::{Diagnostic, Result},
    frameworks::{self, Framework, Package, read_json},
    process,
};

/// Programs that build scripts run before or after a bundler, and that start no bundler themselves.
const HELPERS: [&str; 13] = [
    "cp", "cpx", "cpy", "echo", "eslint", "mkdir", "mv", "prettier", "rimraf", "rm", "shx",
    "touch", "tsc",
];
/// Programs that run the rest of their line.
const LAUNCHERS: [&str; 4] = ["npx", "bunx", "cross-env", "env"];

/// Fails if `command` can be seen to run a tool without an adapter, and nothing else that might bundle.
///
/// Any other command has to run first: in a workspace, Rollup often builds a library for a Vite app.
pub fn refuse_tool_without_adapter(command: &[OsString]) -> Result<()> {
    let package: Package = read_json(Path::new("."), "package.json").unwrap_or_default();
    let typed = process::as_typed(command);
    match only_refused_tool(&package, &typed).and_then(|tool| tool.refusal.as_ref()) {
        Some(refusal) => Err(refusal.error().into()),
        None => Ok(()),
    }
}

fn only_refused_tool<'a>(package: &'a Package, command: &'a str) -> Option<&'static Framework> {
    let (mut lines, mut at, mut refused) = (vec![command], 0, None);
    while let Some(&line) = lines.get(at) {
        at += 1;
        for step in line.split(['&', ';', '|']) {
            let is_preamble = |word: &&str| word.contains('=') || LAUNCHERS.contains(word);
            let words = Vec::from_iter(step.split_whitespace().skip_while(is_preamble));
            let scripts = match words[..] {
                [] => continue,
                [program, ..] if HELPERS.contains(&program) => continue,
                ["npm" | "pnpm" | "yarn" | "bun", "run", name] | ["pnpm" | "yarn", name] => {
                    package.script(name)?;
                    [format!("pre{name}"), name.into(), format!("post{name}")]
                }
                [program, ..] => {
                    refused = refused.or(Some(refused_tool_of(program)?));
                    continue;
                }
            };
            for script in scripts.iter().filter_map(|name| package.script(name)) {
                if !lines.contains(&script) {
                    lines.push(script);
                }
            }
        }
    }
    refused
}

fn refused_tool_of(program: &str) -> Option<&'static Framework> {
    let runs = |tool: &Framework| tool.commands.build.split(' ').next() == Some(program);
    frameworks::all().iter().find(|tool| tool.refusal.is_some() && runs(tool))
}

/// The warning for a build whose tool is newer than any that was tested. `bundler` is a manifest's,
/// such as `Rsbuild 2.1.0, Rspack 2.0.3`.
pub fn untested_release(bundler: &str) -> Option<Diagnostic> {
    bundler.split(", ").find_map(|label| {
        let label = label.split(" (").next()?;
        let (name, version) = label.rsplit_once(' ')?;
        let newest = frameworks::all().iter().find(|it| it.name == name)?.tested.last()?;
        (major_of(version)? > major_of(newest)?).then(|| {
            let message = format!("{label} is newer than {name} {newest}, the newest that this unbake was tested with");
            Diagnostic::warning(message)
                .hint("update unbake; until then, start this build with other values once, and check its pages")
        })
    })
}

/// Before 1.0, the second number counts as the major version too.
fn major_of(version: &str) -> Option<(u32, u32)> {
    let mut numbers = version.split('.').map(|it| it.parse().ok());
    match numbers.next()?? {
        0 => Some((0, numbers.next()??)),
        major => Some((major, 0)),
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn a_tool_is_refused_early_only_if_nothing_else_can_bundle() {
        let scripts = json!({
            "build": "rimraf dist && cross-env A=1 parcel build index.html",
            "site": "npm run clean && gatsby build",
            "clean": "rm -rf public",
            "all": "rollup -c && vite build",
            "preapp": "rollup -c",
            "app": "vite build",
            "lib": "rollup -c",
            "postlib": "node bundle.js",
            "loop": "npm run loop",
        });
        let package: Package = serde_json::from_value(json!({ "scripts": scripts })).unwrap();
        for (command, expected) in [
            ("npm run build", Some("parcel")),
            ("yarn site", Some("gatsby")),
            ("npx remix vite:build", Some("remix")),
            ("npm run all", None),
            ("npm run app", None),
            ("npm run lib", None),
            ("npm run loop", None),
            ("npm run build -w apps/shop", None),
            ("pnpm --filter shop build", None),
            ("turbo run build", None),
            ("cd shop && npm run build", None),
        ] {
            let tool = only_refused_tool(&package, command);
            assert_eq!(tool.map(|it| &*it.id), expected, "{command}");
        }
    }

    #[test]
    fn only_a_later_major_version_is_untested() {
        for (bundler, expected) in [
            ("Vite 99.0.0-beta.1", Some("Vite 99.0.0-beta.1 is newer than Vite ")),
            ("Next.js 99.1.0 (Turbopack)", Some("Next.js 99.1.0 is newer")),
            ("Create React App, webpack 99.0.0", Some("webpack 99.0.0 is newer")),
            ("Rsbuild 99.0.0, Rspack 99.0.0", Some("Rsbuild 99.0.0 is newer")),
            ("esbuild 0.99.0", Some("esbuild 0.99.0 is newer")),
            ("esbuild 0.28.99", None),
            ("Astro 7.99.0", None),
            ("Angular 21.0.0", None),
            ("Vite 5", None),
            ("", None),
        ] {
            let message = untested_release(bundler).map(|it| it.message);
            assert_eq!(message.is_some(), expected.is_some(), "{bundler}");
            assert!(message.unwrap_or_default().starts_with(expected.unwrap_or_default()));
        }
    }
}
