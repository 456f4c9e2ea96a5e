//! `unbake run`

use std::{
    ffi::OsString,
    fs,
    path::{Path, PathBuf},
    process::ExitCode,
};

use super::{
    locate, other_host,
    value_args::{ValueArgs, command_with},
};
use crate::{
    artifact::Manifest,
    config::Config,
    diagnostic::{Diagnostic, IoContext, Report, Result},
    frameworks::{self, Framework, Package, read_json},
    node, process,
    syntax::BASE_PATH_VARIABLE,
    values::Values,
};

#[derive(Debug, clap::Args)]
pub struct Args {
    /// The server's build, or its project [default: the usual output folder]
    dir: Option<PathBuf>,
    /// The path that the app runs under, such as /ui [env: PUBLIC_URL]
    #[arg(long, value_name = "PATH")]
    base_path: Option<String>,
    /// The command to run, such as `npm start`
    #[arg(last = true, required = true, value_name = "CMD")]
    command: Vec<OsString>,
    #[command(flatten)]
    values: ValueArgs,
}

pub fn run(args: Args) -> Result<ExitCode> {
    let dir = args.dir.as_deref().unwrap_or(Path::new("."));
    if args.dir.is_some() {
        fs::read_dir(dir).or_cannot("open", dir)?;
    }
    let mut report = Report::default();
    let named = args.dir.is_none().then(|| node::find_in_command(&args.command));
    let server = match named.transpose()?.flatten() {
        Some(found) => Some(found),
        None => node::find(dir)?,
    };
    let is_meant = args.dir.is_some() || !is_tool(&args.command);
    let server = server.filter(|(_, manifest)| is_meant || manifest.next.is_some());
    let is_server = server.is_some();
    // Another kind of build has nothing to prepare, but it brings its defaults and its config.
    let (build_dir, manifest) = match server {
        Some((dir, manifest)) => (dir, Some(manifest)),
        None => (dir.to_owned(), Manifest::load(dir)?),
    };
    if !is_server && let Some(framework) = plain_server(dir, &args.command) {
        let (name, prefixes) = (&framework.name, framework.prefixes.join(" and "));
        report.push(
            Diagnostic::warning(format!("this {name} build is not captured, so its {prefixes} values stay as they were built"))
                .hint("build it with `unbake build -- npm run build`"),
        );
    }
    if !is_server && let Some(site) = served_site(args.dir.as_deref(), &args.command) {
        let site = site.display();
        let message =
            format!("`{site}` is a static site, and `unbake run` does not put values into one");
        report.push(
            Diagnostic::warning(message)
                .hint(format!("serve it with `unbake serve {site}`"))
                .hint(format!("to keep your server, use `unbake apply {site} --in-place -- CMD`")),
        );
    }

    let flag = args.base_path.as_deref();
    let server = manifest.as_ref().filter(|_| is_server);
    let (config, values, base_path) = match server {
        Some(manifest) => load(&args.values, &build_dir, manifest, flag, &mut report),
        None => {
            let (config, values) =
                args.values.load(Some(&build_dir), manifest.as_ref(), &mut report);
            (config, values, None)
        }
    };
    let (config, server_dir) = (config.unwrap_or_default(), server.map(|_| &*build_dir));
    other_host::review_run(server_dir, &args.command, &config, &values, &mut report);
    values.review(manifest.as_ref(), &Default::default(), &mut report);
    let mut command = report.keep(command_with(&values, &args.command));
    if let Some(command) = &mut command {
        command.envs(flag.map(|path| (BASE_PATH_VARIABLE, path)));
        if let Some(manifest) = server {
            let start = node::Start { dir: &build_dir, manifest, values: &values, base_path };
            report.keep(start.prepare(command));
        }
    }
    report.finish()?.iter().for_each(Diagnostic::print);
    Ok(command.map_or(ExitCode::FAILURE, |mut command| process::replace_with(&mut command)))
}

/// The config and the values of a server's build, and the base path that is asked for. That path is
/// also the value of the variable that next.config takes it from.
pub fn load(
    args: &ValueArgs,
    dir: &Path,
    manifest: &Manifest,
    flag: Option<&str>,
    report: &mut Report,
) -> (Option<Config>, Values, Option<node::WantedBase>) {
    let mut first = Report::default();
    let (config, values) = args.load(Some(dir), Some(manifest), &mut first);
    let wanted = (config.as_ref())
        .and_then(|config| report.keep(node::wanted_base(flag, manifest, config, &values))?);
    // References to the variable need a second reading, for which a pipe has nothing left.
    let can_repeat = args.env_file.iter().chain(&args.config).all(|path| path.is_file());
    if let Some(base) = wanted.as_ref().filter(|_| can_repeat) {
        let args = ValueArgs { overrides: vec![base.variable.clone()], ..args.clone() };
        let (config, values) = args.load(Some(dir), Some(manifest), report);
        return (config, values, wanted);
    }
    first.finish().unwrap_or_else(|error| error.0).into_iter().for_each(|it| report.push(it));
    (config, values, wanted)
}

/// Whether the command builds, develops or tests an app, which its last build must not affect.
fn is_tool(command: &[OsString]) -> bool {
    let has = |tasks: &[&str]| {
        let mut words = command.iter().skip(1).filter_map(|word| word.to_str()?.split(':').next());
        words.any(|word| tasks.contains(&word))
    };
    // In `node build`, the last word is a folder.
    let has_node = command.iter().any(|word| Path::new(word).file_stem() == Some("node".as_ref()));
    has(&["dev", "generate", "test"]) || (has(&["build"]) && !has_node)
}

/// The folder of the captured static site, if `command` starts a server for static files.
fn served_site(dir: Option<&Path>, command: &[OsString]) -> Option<PathBuf> {
    const FILE_SERVERS: [&str; 6] =
        ["serve", "http-server", "sirv", "live-server", "nginx", "caddy"];

    let package: Package = read_json(Path::new("."), "package.json").unwrap_or_default();
    let typed = process::as_typed(command);
    let lines = package.scripts_run_by(&typed).into_iter().chain([typed.as_str()]);
    let serves_files = |step: &str| {
        let words = step.split_whitespace().filter(|word| !word.starts_with('-'));
        let mut words =
            words.skip_while(|word| ["npx", "bunx"].contains(word) || word.contains('='));
        let program = words.next().and_then(|word| word.rsplit(['/', '\\']).next());
        // As in `vite preview`. A dev server's `vite serve` is no file server.
        program.is_some_and(|name| FILE_SERVERS.contains(&name))
            || words.any(|word| ["preview", "http.server"].contains(&word))
    };
    lines.flat_map(|line| line.split(['&', ';', '|'])).find(|step| serves_files(step))?;
    let site = dir.map(Path::to_owned).or_else(locate::usual_build_dir)?;
    Manifest::load(&site).ok()?.filter(|manifest| !manifest.is_server()).map(|_| site)
}

/// The framework whose plain build the command seems to start, rather than to make or to develop.
fn plain_server(dir: &Path, command: &[OsString]) -> Option<&'static Framework> {
    let starts = |word: &OsString| word == "start" || Path::new(word).ends_with("server.js");
    let is_plain = |build: &Path| build.is_dir() && !build.join(Manifest::FILE).exists();
    // Standalone output is told by its files.
    if dir.join(".next/BUILD_ID").is_file() {
        return frameworks::by_id("next")
            .filter(|_| command.iter().any(starts) && is_plain(&dir.join(".next")));
    }
    let package: Package = read_json(dir, "package.json").ok()?;
    let framework = frameworks::detect(&package, "")?;
    let builds = framework.server.as_ref()?.folder.existing(dir);
    let typed = process::as_typed(command);
    let line = package.scripts_run_by(&typed).pop().unwrap_or(&typed);
    // In `vite build`, the last word is no folder.
    let mut scripts =
        line.split(' ').skip_while(|word| !["node", "react-router-serve"].contains(word));
    let is_in_plain =
        |word: &str| builds.iter().any(|it| dir.join(word).starts_with(it) && is_plain(it));
    scripts.any(is_in_plain).then_some(framework)
}
