//! `unbake render`

use std::{ffi::OsString, path::PathBuf, process::ExitCode};

use super::value_args::{ValueArgs, command_with};
use crate::{
    diagnostic::{Diagnostic, Report, Result},
    process, template,
};

#[derive(Debug, clap::Args)]
pub struct Args {
    /// A template or a folder of them; .j2 files are Jinja [default: the nginx image's folders]
    template: Option<PathBuf>,
    /// The file or folder to write [default: stdout]
    #[arg(long, value_name = "PATH")]
    out: Option<PathBuf>,
    /// Where to read the name servers from [default: /etc/resolv.conf]
    #[arg(long, value_name = "FILE")]
    resolv_conf: Option<PathBuf>,
    /// A command to run afterwards, such as `nginx -g 'daemon off;'`
    #[arg(last = true, value_name = "CMD")]
    command: Vec<OsString>,
    #[command(flatten)]
    values: ValueArgs,
}

pub fn run(args: Args) -> Result<ExitCode> {
    let mut report = Report::default();
    let (_, values) = args.values.load(None, None, &mut report);
    values.review(None, &Default::default(), &mut report);
    let options = template::Options {
        template: args.template.as_deref(),
        out: args.out.as_deref(),
        resolv_conf: args.resolv_conf.as_deref(),
    };
    let rendered = template::render(&options, &values, &mut report);
    let has_command = !args.command.is_empty();
    let command = has_command.then(|| report.keep(command_with(&values, &args.command))).flatten();
    report.finish()?.iter().for_each(Diagnostic::print);
    template::write(&rendered)?;
    Ok(command.map_or(ExitCode::SUCCESS, |mut command| process::replace_with(&mut command)))
}
