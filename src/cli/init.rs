//! `unbake init`

use std::{
    fs,
    io::{self, Write},
    path::Path,
    process::ExitCode,
};

use crate::{
    diagnostic::{Diagnostic, IoContext, Report, Result},
    files::{Staged, write_stdout},
    init::{self, IMAGE, Kind, Plan},
};

#[derive(Debug, clap::Args)]
pub struct Args {
    /// The folder that the app's build writes [default: read from the framework's config]
    #[arg(long, value_name = "DIR")]
    dir: Option<String>,
    /// Print this file, and write nothing
    #[arg(long, value_name = "FILE")]
    print: Option<Kind>,
}

pub fn run(args: Args) -> Result<ExitCode> {
    let mut report = Report::default();
    let plan = init::plan(Path::new("."), args.dir.as_deref(), &mut report)?;
    report.finish()?.iter().for_each(Diagnostic::print);
    if let Some(file) = plan.files.iter().find(|file| Some(file.kind) == args.print) {
        write_stdout(&file.text)?;
        return Ok(ExitCode::SUCCESS);
    }
    // All are staged first, so that a full disk leaves none rather than some.
    let new = plan.files.iter().filter(|file| file.held_back.is_none());
    let staged = new.map(|file| Staged::new(Path::new(file.name), file.text.as_bytes()));
    staged.collect::<Result<Vec<_>>>()?.into_iter().try_for_each(Staged::commit)?;
    if let Some(line) = &plan.git_ignore {
        let path = Path::new(".gitignore");
        append_line(path, line).or_cannot("write", path)?;
    }
    write_stdout(summary(&plan))?;
    Ok(ExitCode::SUCCESS)
}

fn append_line(path: &Path, line: &str) -> io::Result<()> {
    let is_open = fs::read(path).is_ok_and(|old| old.last().is_some_and(|last| *last != b'\n'));
    let text = format!("{}{line}\n", if is_open { "\n" } else { "" });
    fs::File::options().append(true).create(true).open(path)?.write_all(text.as_bytes())
}

fn summary(plan: &Plan) -> String {
    let Plan { found, files, commands: [build, start], output, before_image, git_ignore, .. } =
        plan;
    let mut text = format!("Found: {found}\n\n");
    for file in files {
        text += &match &file.held_back {
            None => format!("  wrote    {}\n", file.name),
            Some(reason) => format!("  skipped  {}: {reason}\n", file.name),
        };
    }
    text.extend(git_ignore.iter().map(|line| format!("  added    {line} to .gitignore\n")));
    if files.iter().any(|file| file.held_back.is_some()) {
        text += "\nTo see what a skipped file would hold: unbake init --print Dockerfile\n";
    }
    text += &format!("\nTry it here:\n  {build}\n  {start}\n");
    let condition = before_image.map(|setting| format!(", once it has {setting}"));
    let env = plan.example_variable.as_ref().map(|name| format!("--env {name}=... "));
    text += &format!(
        "\nMake an image of that build{}:\n  \
         unbake image {output} --tag app --load\n  \
         docker run --rm --read-only --publish 8080:8080 {}app\n",
        condition.unwrap_or_default(),
        env.unwrap_or_default()
    );
    if files.iter().any(|file| file.kind == Kind::Compose && file.held_back.is_none()) {
        text += &format!(
            "\nOr build inside Docker. The first line is needed once, with the folder of unbake's source:\n  \
             docker build --tag {IMAGE} path/to/unbake\n  \
             docker compose up --build production\n"
        );
    }
    text
}
