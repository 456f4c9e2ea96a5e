//! Which package manager a project uses, and how that one spells each command.

use std::path::Path;

use crate::{
    diagnostic::{Diagnostic, Report},
    files,
    frameworks::Package,
};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Tool {
    Npm,
    Pnpm,
    Yarn,
    Bun,
}

impl Tool {
    const ALL: [Self; 4] = [Self::Npm, Self::Pnpm, Self::Yarn, Self::Bun];

    fn name(self) -> &'static str {
        match self {
            Self::Npm => "npm",
            Self::Pnpm => "pnpm",
            Self::Yarn => "yarn",
            Self::Bun => "bun",
        }
    }
}

/// npm's come last: beside another one, they are most often left from a stray `npm install`.
const LOCKS: [(&str, Tool); 6] = [
    ("pnpm-lock.yaml", Tool::Pnpm),
    ("yarn.lock", Tool::Yarn),
    ("bun.lock", Tool::Bun),
    ("bun.lockb", Tool::Bun),
    ("npm-shrinkwrap.json", Tool::Npm),
    ("package-lock.json", Tool::Npm),
];

pub struct Manager {
    tool: Tool,
    /// As exact as the project says it: `10.4.1`, or `10`.
    version: String,
    pub lock: Option<&'static str>,
}

impl Manager {
    pub fn locks_in(dir: &Path) -> Vec<&'static str> {
        LOCKS.iter().map(|(name, _)| *name).filter(|name| dir.join(name).is_file()).collect()
    }

    /// Goes by `packageManager` in package.json, then by the lock file.
    pub fn detect(root: &Path, package: &Package, report: &mut Report) -> Self {
        let declared = package.package_manager.as_deref().and_then(|field| {
            let (name, version) = field.split_once('@')?;
            let version = version.split(|c: char| !c.is_ascii_digit() && c != '.').next()?;
            Some((Tool::ALL.into_iter().find(|tool| tool.name() == name)?, version))
        });
        let present = Self::locks_in(root);
        let mut locks = LOCKS.into_iter().filter(|(name, _)| present.contains(name));
        let lock = locks.find(|(_, tool)| declared.is_none_or(|(declared, _)| declared == *tool));
        let tool = declared.map(|(tool, _)| tool).or(lock.map(|(_, tool)| tool));
        let (tool, lock) = (tool.unwrap_or(Tool::Npm), lock.map(|(name, _)| name));

        if lock.is_none() {
            report.push(
                Diagnostic::warning(
                    "there is no lock file, so two images may get different packages",
                )
                .hint(format!(
                    "for a Dockerfile that uses one, run `{} install` before `unbake init`",
                    tool.name()
                )),
            );
        } else if declared.is_none() && locks.any(|(_, other)| other != tool) {
            let message = format!(
                "there are several lock files ({}); using {}",
                present.join(", "),
                tool.name()
            );
            report.push(
                Diagnostic::warning(message)
                    .hint("delete the stale one, or set `packageManager` in package.json"),
            );
        }
        let version = match declared {
            Some((_, version)) if !version.is_empty() => version,
            _ => {
                let text = lock.and_then(|lock| files::read_text(&root.join(lock)).ok());
                major_that_wrote(tool, &text.unwrap_or_default())
            }
        };
        Self { tool, version: version.to_owned(), lock }
    }

    pub fn name(&self) -> &'static str {
        self.tool.name()
    }

    pub fn is_modern_yarn(&self) -> bool {
        self.tool == Tool::Yarn && self.version.split('.').next() != Some("1")
    }

    /// Puts the package manager into a Node image.
    pub fn set_up(&self) -> Option<String> {
        // `--force`: some Node images have a `yarn` already.
        match self.tool {
            Tool::Npm => None,
            Tool::Yarn if self.is_modern_yarn() => Some(format!(
                "npm install --global --force corepack && corepack install --global yarn@{}",
                self.version
            )),
            Tool::Yarn => Some(format!("npm install --global --force yarn@{}", self.version)),
            _ => Some(format!("npm install --global {}@{}", self.name(), self.version)),
        }
    }

    pub fn install(&self) -> String {
        match self.tool {
            _ if self.lock.is_none() => format!("{} install", self.name()),
            Tool::Npm => "npm ci".to_owned(),
            Tool::Yarn if self.is_modern_yarn() => "yarn install --immutable".to_owned(),
            _ => format!("{} install --frozen-lockfile", self.name()),
        }
    }

    /// Removes the packages that only a build needs. A `prepare` script would miss them.
    pub fn prune(&self) -> &'static str {
        match self.tool {
            Tool::Npm => "npm prune --omit=dev --ignore-scripts",
            Tool::Pnpm => "CI=true pnpm install --prod --ignore-scripts",
            Tool::Yarn if self.is_modern_yarn() => "yarn workspaces focus --production",
            Tool::Yarn => "yarn install --production --ignore-scripts",
            Tool::Bun => "rm -rf node_modules && bun install --production --ignore-scripts",
        }
    }

    pub fn run(&self, script: &str, flags: &str) -> String {
        let dashes = if self.tool == Tool::Npm && !flags.is_empty() { "-- " } else { "" };
        format!("{} run {script} {dashes}{flags}", self.name()).trim_end().to_owned()
    }

    /// Runs a program of an installed package.
    pub fn exec(&self, command: &str) -> String {
        let runner = match self.tool {
            Tool::Npm => "npx",
            Tool::Pnpm => "pnpm exec",
            Tool::Yarn => "yarn run",
            Tool::Bun => "bun run",
        };
        format!("{runner} {command}").trim_end().to_owned()
    }
}

/// A frozen install refuses a lock file in the format of another major release.
fn major_that_wrote(tool: Tool, lock: &str) -> &'static str {
    let format = |key: &str| {
        let (_, rest) = lock.split_once(key)?;
        rest.trim_start_matches([' ', '\'', '"']).chars().next()
    };
    match tool {
        Tool::Pnpm => match format("lockfileVersion:") {
            Some('5') => "7",
            Some('6') => "8",
            _ => "10",
        },
        Tool::Yarn => match format("__metadata:\n  version:") {
            None => "1",
            Some('4') => "2",
            Some('5' | '6') => "3",
            Some(_) => "4",
        },
        Tool::Npm | Tool::Bun => "latest",
    }
}
