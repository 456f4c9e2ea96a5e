//! The flags that several commands share, and the one way from them to a configured site.

use std::path::{Path, PathBuf};

use crate::{
    build::Build,
    config::Config,
    configure::{self, configure},
    diagnostic::{Diagnostic, Report, Result},
    site::Site,
    values::{Sources, Values},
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
    #[arg(long, value_name = "NAME")]
    pub var: Vec<String>,
}

impl ValueArgs {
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
        }
    }

    /// Opens the build in `dir`, or in the usual place, and configures it.
    pub fn configure(&self, dir: Option<&Path>) -> Result<Configured> {
        let build = Build::open(dir.unwrap_or(Path::new("dist")))?;
        let config = Config::find(self.values.config.as_deref(), Some(&build.dir))?;
        let mut report = Report::default();
        let values =
            Values::load(&self.values.sources(), &config, build.manifest.as_ref(), &mut report);
        let site = configure(&build, &config, &values, &self.options(), &mut report);
        Ok(Configured { build, config, values, site, warnings: report.finish()? })
    }
}
