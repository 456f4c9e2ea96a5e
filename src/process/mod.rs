//! Other programs: starting them, becoming them, and passing on how they ended.

#[cfg(unix)]
mod init;

use std::{
    cmp::Reverse,
    collections::BTreeMap,
    env,
    ffi::{OsStr, OsString},
    io,
    path::Path,
    process::{Command, ExitCode, ExitStatus},
};

use crate::diagnostic::Diagnostic;

/// The words of a command as one line, to be read like a script of package.json. Never run it.
pub fn as_typed(words: &[OsString]) -> String {
    Vec::from_iter(words.iter().map(|word| word.to_string_lossy())).join(" ")
}

/// The command that the user typed after `--`. No shell reads it, so its words stay text.
pub fn command(words: &[OsString]) -> Command {
    let program = words.first().cloned().unwrap_or_default();
    // Windows does not find `npm.cmd` under the name `npm`.
    #[cfg(windows)]
    let program = which::which(&program).map_or(program, OsString::from);
    let mut command = Command::new(program);
    command.args(words.iter().skip(1));
    command
}

/// The word for `NODE_OPTIONS` that has Node load `module` first.
pub fn node_preload(module: &Path) -> String {
    let quoted = module.to_string_lossy().replace('\\', r"\\").replace('"', "\\\"");
    format!("--require \"{quoted}\"")
}

/// Becomes `command`, so that signals and the exit status are its own.
///
/// Returns if it cannot start. It also returns where `command` has to be a child: on Windows, which
/// cannot replace a process, and for Node as the first process of a container.
pub fn replace_with(command: &mut Command) -> ExitCode {
    #[cfg(unix)]
    let ended = match init::is_needed_for(command) {
        true => init::supervise(command),
        false => Err(std::os::unix::process::CommandExt::exec(command)),
    };
    #[cfg(not(unix))]
    let ended = command.status();
    exit_code(command, ended)
}

/// The status that a shell would give for how `command` ended. A failure to start is printed.
pub fn exit_code(command: &Command, ended: io::Result<ExitStatus>) -> ExitCode {
    let status = match ended {
        Ok(status) => status,
        Err(error) if error.kind() == io::ErrorKind::ArgumentListTooLong => {
            too_much_environment(command).print();
            return ExitCode::from(126);
        }
        Err(error) => {
            let program = command.get_program().display();
            let (code, hint) = match error.kind() {
                io::ErrorKind::NotFound => (127, "check its spelling, and that it is on PATH"),
                _ => (126, "check that it is a program that this user may run"),
            };
            Diagnostic::error(format!("cannot start `{program}`: {error}")).hint(hint).print();
            return ExitCode::from(code);
        }
    };
    #[cfg(unix)]
    if let Some(signal) = std::os::unix::process::ExitStatusExt::signal(&status) {
        return ExitCode::from(u8::try_from(128 + signal).unwrap_or(1));
    }
    ExitCode::from(status.code().and_then(|code| u8::try_from(code).ok()).unwrap_or(1))
}

/// The system calls this "argument list too long", although it counts the environment too.
fn too_much_environment(command: &Command) -> Diagnostic {
    let mut sizes: BTreeMap<_, _> = env::vars_os().map(|(name, it)| (name, it.len())).collect();
    sizes.extend(command.get_envs().map(|(name, it)| (name.into(), it.map_or(0, OsStr::len))));
    let total: usize = sizes.iter().map(|(name, size)| name.len() + size + 2).sum();
    let mut largest = Vec::from_iter(sizes);
    largest.sort_by_key(|(_, size)| Reverse(*size));
    let named = largest.iter().take(3).map(|(name, _)| format!("`{}`", name.display()));
    Diagnostic::error(format!(
        "cannot start `{}`: the values are {} KiB in all, more than the system passes to a command",
        command.get_program().display(),
        total >> 10
    ))
    .hint(format!("the largest are {}", named.collect::<Vec<_>>().join(", ")))
    .hint("let the command read large values from files")
}
