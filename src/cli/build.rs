//! `unbake build`

use std::{
    ffi::OsString,
    io::Write,
    path::{Path, PathBuf},
    process::ExitCode,
    time::Instant,
};

use crate::{
    capture::{self, Session},
    compression::Effort,
    config::Config,
    diagnostic::{self, Diagnostic, Report, Result},
    process,
};

#[derive(Debug, clap::Args)]
#[command(override_usage = "unbake build [OPTIONS] -- <CMD>...")]
pub struct Args {
    /// Build twice with different values, to prove that one build is enough
    #[arg(long)]
    verify: bool,
    /// The folder that holds the finished site [default: where the bundler wrote]
    #[arg(long, value_name = "DIR")]
    dir: Option<PathBuf>,
    /// The config file to copy into the build [default: ./unbake.toml]
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    /// Skip the brotli and gzip copies; the server then compresses on demand
    #[arg(long)]
    no_compress: bool,
    /// Make the brotli copies about a tenth smaller, which takes about a second for each megabyte
    #[arg(long, conflicts_with = "no_compress")]
    best_compression: bool,
    /// Fail on any warning, and on a fixed variable that the config does not allow
    #[arg(long)]
    strict: bool,
    /// Show what unbake attaches to, what it observes, and how long each phase takes
    #[arg(long, short)]
    verbose: bool,
    /// For an adapter: its bundler has written this folder, so make that work
    #[arg(long, hide = true, value_name = "DIR", conflicts_with = "command")]
    complete: Option<PathBuf>,
    /// For a plugin that a config lists: the bundler has run, so only complete its output
    #[arg(long, hide = true, conflicts_with = "command")]
    finish: bool,
    /// The app's usual build command, such as `npm run build`
    #[arg(last = true, required_unless_present_any = ["finish", "complete"], value_name = "CMD")]
    command: Vec<OsString>,
}

impl Args {
    /// Runs `work`, and with `-v` prints how long it took, in the same form as the adapters.
    fn timed<T>(&self, phase: &str, work: impl FnOnce() -> T) -> T {
        let start = Instant::now();
        let result = work();
        if self.verbose {
            let seconds = start.elapsed().as_secs_f32();
            let _ = writeln!(std::io::stderr(), "unbake: {phase} took {seconds:.2} s");
        }
        result
    }
}

pub fn run(args: Args) -> Result<ExitCode> {
    if args.strict {
        diagnostic::be_strict();
    }
    let config = Config::find(args.config.as_deref(), None)?;
    let inherited = PathBuf::from(std::env::var_os(Session::VARIABLE).unwrap_or_default());
    let effort = if args.best_compression { Effort::Best } else { Effort::Quick };
    let compress = (!args.no_compress).then_some(effort);
    let (dir, start) = (args.dir.as_deref(), Session::start(&inherited));
    let mut options =
        capture::Options { command: &args.command, dir, config: &config, compress, start };
    if let Some(dir) = &args.complete {
        return capture::complete(&inherited, dir, &options).map(|()| ExitCode::SUCCESS);
    }
    if args.finish {
        return finish(&inherited, &args, &options);
    }
    capture::refuse_tool_without_adapter(&args.command)?;
    if args.verify {
        let _ = writeln!(
            std::io::stderr(),
            "--verify: the command runs twice, the second time with made-up values. \
             A difference takes more runs to trace."
        );
    }
    let mut command = process::command(&args.command);
    let session = Session::attach(&mut command, &options, None)?;
    options.start = Session::start(session.dir());
    if args.verbose {
        session.be_verbose()?;
    }
    match args.timed("the whole build command", || command.status()) {
        Ok(status) if status.success() => finish(session.dir(), &args, &options),
        ended => Ok(process::exit_code(&command, ended)),
    }
}

fn finish(session_dir: &Path, args: &Args, options: &capture::Options) -> Result<ExitCode> {
    let mut report = Report::default();
    let mut all =
        args.timed("checking the output", || capture::finish(session_dir, options, &mut report))?;
    let verdict = (args.verify && !all.is_empty())
        .then(|| args.timed("verifying", || capture::verify(options, &mut all, &mut report)));
    let verdict = verdict.and_then(|verdict| report.keep(verdict));
    let mut text = String::new();
    for captured in &mut all {
        let phase = if args.no_compress { "writing the manifest" } else { "compressing" };
        args.timed(phase, || capture::seal(captured, options))?;
        capture::fixed_variables(captured, options.config, &mut report);
        text += &format!("{}\n", capture::summary(captured, options.config));
    }
    text.extend(verdict.map(|verdict| format!("\n{verdict}\n")));
    let warnings = report.finish();
    warnings.iter().flatten().for_each(Diagnostic::print);
    // The capture is complete, whether or not anybody still reads.
    let _ = std::io::stdout().write_all(text.as_bytes());
    warnings.map(|_| ExitCode::SUCCESS)
}
