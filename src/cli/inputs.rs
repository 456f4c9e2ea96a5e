//! The flags that several commands share, and the one way from them to a configured site.

use std::{
    ffi::OsString,
    path::{Path, PathBuf},
    process::Command,
};

use crate::{
    build::{Build, Manifest},
    config::Config,
    configure::{self, configure},
    diagnostic::{Diagnostic, Error, Report, Result},
    next, process,
    site::Site,
    values::{self, Origin, Sources, Values},
};

#[derive(Clone, Debug, clap::Args)]
#[command(next_help_heading = "Values")]
pub struct ValueArgs {
    /// The config file [default: ./unbake.toml, else the one that the build carries]
    #[arg(long, value_name = "FILE")]
    pub config: Option<PathBuf>,
    /// Read variables from a .env file; repeatable, and the later one wins
    #[arg(long, value_name = "FILE")]
    pub env_file: Vec<PathBuf>,
    /// Read the .env layers of this environment from the working folder
    #[arg(long, value_name = "NAME")]
    pub mode: Option<String>,
    /// Read one variable per file from a folder, as Kubernetes and Docker mount them
    #[arg(long, value_name = "DIR")]
    pub env_dir: Option<PathBuf>,
    /// Declare a variable that has no public prefix; repeatable
    #[arg(long, value_name = "NAME", value_parser = variable_name)]
    pub var: Vec<String>,
}

fn variable_name(text: &str) -> Result<String, &'static str> {
    match values::is_name(text) {
        true => Ok(text.to_owned()),
        false => Err("expected only a name; set its value in the environment or with --env-file"),
    }
}

impl ValueArgs {
    /// The config and the values, for the build in `dir` if there is one.
    pub fn load(
        &self,
        dir: Option<&Path>,
        manifest: Option<&Manifest>,
        report: &mut Report,
    ) -> (Option<Config>, Values) {
        // With a broken config, the env files can still be checked in the same run.
        let config = report.keep(Config::find(self.config.as_deref(), dir));
        let fallback = Config::default();
        let values =
            Values::load(&self.sources(), config.as_ref().unwrap_or(&fallback), manifest, report);
        (config, values)
    }

    pub fn sources(&self) -> Sources {
        Sources {
            env_files: self.env_file.clone(),
            env_dir: self.env_dir.clone(),
            mode: self.mode.clone(),
            declared: self.var.clone(),
        }
    }
}

#[derive(Clone, Debug, clap::Args)]
#[command(next_help_heading = "Site")]
pub struct SiteArgs {
    /// Fill placeholders of this shape, such as BAKED_{name}; repeatable
    #[arg(long, value_name = "PATTERN")]
    pub placeholder: Vec<String>,
    /// The path or URL that the app runs under, such as /ui [env: PUBLIC_URL]
    #[arg(long, value_name = "PATH")]
    pub base_path: Option<String>,
    #[command(flatten)]
    pub values: ValueArgs,
}

/// A site, and what it was made from.
pub struct Configured {
    pub build: Build,
    pub config: Config,
    pub values: Values,
    pub site: Site,
    pub warnings: Vec<Diagnostic>,
}

impl SiteArgs {
    pub fn options(&self) -> configure::Options {
        configure::Options {
            placeholders: self.placeholder.clone(),
            base_path: self.base_path.clone(),
            marks_only: false,
        }
    }

    /// Opens the build in `dir`, or in the usual place, and configures it.
    pub fn configure(&self, dir: Option<&Path>) -> Result<Configured> {
        let build = Build::open(dir.or(usual_build_dir()).ok_or_else(no_build)?)?;
        let mut report = Report::default();
        let (config, values) =
            self.values.load(Some(&build.dir), build.manifest.as_ref(), &mut report);
        let Some(config) = config else { return Err(Error(report.finish()?)) };
        let site = self.site(&build, &config, &values, &mut report);
        Ok(Configured { build, config, values, site, warnings: report.finish()? })
    }

    /// Configures `build`, and warns about values that do not reach it.
    pub fn site(
        &self,
        build: &Build,
        config: &Config,
        values: &Values,
        report: &mut Report,
    ) -> Site {
        let site = configure(build, config, values, &self.options(), report);
        values.review(build.manifest.as_ref(), &site.filled, report);
        if build.manifest.is_none() {
            let has_placeholders = !self.placeholder.is_empty() || !config.placeholders.is_empty();
            for name in values.declared() {
                let is_for_the_app = has_placeholders || values.is_public(name);
                let is_used = site.filled.contains_key(name) || values.is_referenced(name);
                if is_for_the_app && !is_used && name != values::BASE_PATH_VARIABLE {
                    report.push(no_placeholder(name, &build.dir));
                }
            }
        }
        site
    }
}

/// Where bundlers write, or else the working folder unless it holds a project's sources.
pub fn usual_build_dir() -> Option<&'static Path> {
    let [dist, build, out, here] = ["dist", "build", "out", "."].map(Path::new);
    let holding =
        |file: &str| [dist, build, out, here].into_iter().find(|dir| dir.join(file).is_file());
    let is_project = Path::new("package.json").exists();
    holding(Manifest::FILE)
        .or_else(|| holding("index.html").filter(|dir| *dir != here || !is_project))
        .or_else(|| [dist, build, out].into_iter().find(|dir| dir.is_dir()))
        .or((!is_project).then_some(here))
}

/// The build that a command looks at, where it can also do without one.
pub enum Located<'a> {
    /// A captured Next.js server, in this folder.
    Next(PathBuf, Box<Manifest>),
    Site(&'a Path),
    Nothing,
}

impl<'a> Located<'a> {
    pub fn find(dir: Option<&'a Path>) -> Result<Self> {
        let here = Path::new(".");
        if let Some((dir, manifest)) = next::find(dir.unwrap_or(here))? {
            return Ok(Self::Next(dir, manifest.into()));
        }
        // The working folder may be anything, `/` included, so it must look like a site.
        let is_site = |dir: &&Path| {
            *dir != here
                || ["index.html", Manifest::FILE].iter().any(|file| dir.join(file).is_file())
        };
        Ok(dir.or(usual_build_dir().filter(is_site)).map_or(Self::Nothing, Self::Site))
    }
}

fn no_build() -> Diagnostic {
    Diagnostic::error("there is no build in `dist`, `build` or `out`")
        .hint("make one with `unbake build -- npm run build`, or name its folder")
}

fn no_placeholder(name: &str, dir: &Path) -> Diagnostic {
    Diagnostic::warning(format!(
        "`{name}` is declared, but no placeholder for it is left in `{}`, so its value has no effect",
        dir.display()
    ))
    .hint("a minifier removes a placeholder that the code only compares or converts")
    .hint("build with `unbake build -- npm run build`, which keeps every read")
}

/// The command typed after `--`, with every value in its environment.
pub fn command_with(values: &Values, words: &[OsString]) -> Result<Command> {
    /// Linux refuses to start a program with a longer `NAME=value`.
    const LONGEST_ENTRY: usize = 128 << 10;

    let mut command = process::command(words);
    for (name, value) in values.iter() {
        if matches!(values.origin(name), Some(Origin::Process)) {
            continue;
        }
        if cfg!(target_os = "linux") && name.len() + value.len() + 2 > LONGEST_ENTRY {
            let message =
                format!("`{name}` is larger than the 128 KiB that Linux passes to a command");
            let error = values.mark(name, Diagnostic::error(message), "");
            return Err(error.hint("let the command read it from a file").into());
        }
        command.env(name, value);
    }
    Ok(command)
}
