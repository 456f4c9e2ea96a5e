//! `unbake image`

use std::{
    path::{Path, PathBuf},
    process::ExitCode,
};

use tempfile::TempDir;

use super::{
    locate::{self, Located},
    plain,
};
use crate::{
    artifact::Build,
    config::Config,
    diagnostic::{self, Diagnostic, Report, Result},
    files,
    image::{
        self, BaseSource, Contents, Format, Platform, Previous, PreviousSource, Recipe, Reference,
        Today, engine::Engines,
    },
    init,
    node::Deployment,
};

#[derive(Debug, clap::Args)]
#[command(group = clap::ArgGroup::new("destination").required(true))]
pub struct Args {
    /// The build's folder, or the project of a Node server [default: the usual output folder]
    dir: Option<PathBuf>,
    /// The image's name, such as registry.example/shop:1.4; repeatable
    #[arg(long, short, value_name = "NAME", required = true, value_parser = tag)]
    tag: Vec<Reference>,
    /// Write an archive that Docker and podman load
    #[arg(long, value_name = "FILE", group = "destination")]
    out: Option<PathBuf>,
    /// Push it to the registry in its name, with the login of Docker or podman
    #[arg(long, group = "destination")]
    push: bool,
    /// Load it into Docker, or else podman
    #[arg(long, group = "destination")]
    load: bool,
    /// The image or archive to build on [default: none, or slim Node if the build needs Node]
    #[arg(long, value_name = "IMAGE")]
    base: Option<BaseSource>,
    /// Keep this release's hashed files, for open tabs and deltas: an image, an archive or a folder; repeatable, the newest first
    #[arg(long, value_name = "REF")]
    previous: Vec<PreviousSource>,
    /// How many releases the image holds, with this one [default: 3]
    #[arg(long, value_name = "COUNT", value_parser = clap::value_parser!(u8).range(1..=20))]
    keep: Option<u8>,
    /// Leave these files of the build out, such as '**/*.map'; repeatable [env: UNBAKE_HIDE]
    #[arg(long, value_name = "GLOB")]
    hide: Vec<String>,
    /// linux/amd64, linux/arm64, or both with a comma [default: Linux on this processor]
    #[arg(long, value_name = "PLATFORM", value_delimiter = ',')]
    platform: Vec<Platform>,
    /// The Linux binary of unbake to put in; one for each platform [default: this one, else npm's]
    #[arg(long, value_name = "FILE")]
    binary: Vec<PathBuf>,
    /// Add a label; repeatable
    #[arg(long, value_name = "KEY=VALUE", value_parser = label)]
    label: Vec<(String, String)>,
    /// The manifest's format; podman needs `docker` to run the health check
    #[arg(long, value_enum, default_value_t = Format::Oci)]
    format: Format,
    /// The config file [default: ./unbake.toml, else the build's copy]
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    /// Make every warning an error
    #[arg(long)]
    strict: bool,
}

fn tag(text: &str) -> Result<Reference, String> {
    match text.parse()? {
        Reference { digest: Some(_), .. } => Err("leave the digest out".into()),
        name => Ok(name),
    }
}

fn label(text: &str) -> Result<(String, String), &'static str> {
    let pair = text.split_once('=').filter(|(key, _)| !key.is_empty());
    pair.map(|(key, value)| (key.into(), value.into())).ok_or("write it as KEY=VALUE")
}

pub fn run(mut args: Args) -> Result<ExitCode> {
    if args.strict {
        diagnostic::be_strict();
    }
    args.platform.sort();
    args.platform.dedup();
    if args.platform.is_empty() {
        args.platform.push(Platform::NATIVE);
    }
    if args.load && args.platform.len() > 1 {
        let error = Diagnostic::error("`--load` takes one platform");
        return Err(error.hint("name one, or use `--push` or `--out FILE` for an index").into());
    }
    let engines = args.load.then(Engines::find).transpose()?;

    let mut report = Report::default();
    let (recipe, _scratch) = recipe(&args, &mut report)?;
    report.finish()?.iter().for_each(Diagnostic::print);
    let image = image::assemble(&recipe)?;
    match (&args.out, engines) {
        (Some(path), _) => image::archive::save(&image, &args.tag, path)?,
        (None, Some(engines)) => engines.load(&image, &args.tag)?,
        (None, None) => args.tag.iter().try_for_each(|name| image::push(&image, name))?,
    }
    files::write_stdout(format!("{}\n", image.digest()))?;
    Ok(ExitCode::SUCCESS)
}

/// The recipe needs the returned folder until it is assembled.
fn recipe(args: &Args, report: &mut Report) -> Result<(Recipe, Option<TempDir>)> {
    let (mut base, out) = (args.base.clone(), args.out.as_deref());
    let config = |dir: &Path| Config::find(args.config.as_deref(), Some(dir));
    let (dir, manifest, config, mut contents) = match Located::find(args.dir.as_deref())? {
        Located::Server(dir, manifest) => {
            let (config, deployment) = (config(&dir)?, Deployment::of(&dir, &manifest)?);
            let contents = Contents::server(&deployment, &config, &args.platform, out, report)?;
            (dir, Some(*manifest), config, contents)
        }
        Located::Site(dir) => {
            let (build, config) = (open_site(&dir)?, config(&dir)?);
            plain::announce(&build);
            let manifest = build.manifest.clone();
            let contents = Contents::site(build, &config, out, report)?;
            (dir, manifest, config, contents)
        }
        Located::Nothing => {
            return Err(no_build("there is no build here that `unbake build` made").into());
        }
    };
    let hidden = image::hidden(&args.hide, &dir, &config, report);
    contents.hide(&hidden, &dir)?;
    let manifest = manifest.as_ref();
    if manifest.is_some_and(|it| it.is_server() || it.renders()) && base.is_none() {
        base = Some(init::node_image(&dir).parse().map_err(Diagnostic::error)?);
    }
    let mut labels = image::labels(&config, manifest);
    labels.extend(args.label.iter().cloned());
    let binaries =
        image::choose_binaries(&args.platform, &args.binary, &dir, base.is_some(), report)?;
    let keep = args.keep.map(usize::from);
    let previous = Previous { sources: &args.previous, keep, platforms: &args.platform };
    let today = Today { dir: &dir, manifest, config: &config, hidden: &hidden };
    let scratch = previous.add_to(&mut contents, &today, report)?;
    Ok((Recipe { base, binaries, contents, labels, format: args.format }, scratch))
}

/// Refuses a folder that would make an image of sources, or of nothing.
fn open_site(dir: &Path) -> Result<Build> {
    let is_project = dir.join("package.json").exists() && dir.join("node_modules").exists();
    let build = (!is_project).then(|| locate::open_site(dir)).transpose()?;
    let problem = match build {
        None => "is a project, not its build",
        Some(build) if build.is_server => "holds a server that was not made by `unbake build`",
        Some(build) if build.files.is_empty() => "is empty",
        Some(build) => return Ok(build),
    };
    Err(no_build(&format!("`{}` {problem}", dir.display())).into())
}

fn no_build(message: &str) -> Diagnostic {
    Diagnostic::error(message)
        .hint("make a build with `unbake build -- npm run build`, or name its folder")
}
