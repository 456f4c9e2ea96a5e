//! Asking a credential helper, such as `docker-credential-ecr-login`, for a login.

use std::{
    io::{self, Write},
    process::{Command, Output, Stdio},
};

use super::{credentials::Login, failure::printable};
use crate::diagnostic::{Diagnostic, Result};

/// `server` is the name under which Docker stores the registry's login.
pub fn ask(helper: &str, server: &str) -> Result<Option<Login>> {
    let program = format!("docker-credential-{helper}");
    let failed = |why: String| {
        Diagnostic::error(format!("the credential helper `{program}` {why}"))
            .hint(format!("try `echo {server} | {program} get`, or remove it from Docker's config"))
    };
    let Output { status, stdout, stderr } =
        run(&program, server).map_err(|error| failed(format!("cannot start: {error}")))?;
    if !status.success() {
        // By the helpers' protocol, an error's message goes to stdout. Many use stderr too.
        return match String::from_utf8_lossy(&stdout).contains("credentials not found") {
            true => Ok(None),
            false => {
                Err(failed(format!("failed ({status}){}", message(&[&stdout, &stderr]))).into())
            }
        };
    }
    let login: Login = serde_json::from_slice(&stdout).map_err(|_| {
        failed(format!("gave an answer that is not a login{}", message(&[&stderr])))
    })?;
    Ok((!login.secret.is_empty()).then(|| Login { source: format!("`{program}`"), ..login }))
}

fn run(program: &str, server: &str) -> io::Result<Output> {
    // It may be a `.cmd` file on Windows, as Google's is.
    let mut command = Command::new(which::which(program).map_err(io::Error::other)?);
    command.arg("get").stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut child = command.spawn()?;
    // A helper that has only one login need not read the question.
    let _ = child.stdin.take().map(|mut input| input.write_all(server.as_bytes()));
    child.wait_with_output()
}

/// What a helper printed, after a colon. A helper may print a login and still fail, so each stream
/// is cut at the line where a login's secret begins.
fn message(streams: &[&[u8]]) -> String {
    let texts = Vec::from_iter(streams.iter().map(|it| String::from_utf8_lossy(it)));
    let is_harmless = |line: &&str| !line.to_ascii_lowercase().contains("\"secret\"");
    let lines = texts.iter().flat_map(|text| text.lines().take_while(is_harmless));
    match Vec::from_iter(lines.flat_map(str::split_whitespace)).join(" ") {
        text if text.is_empty() => text,
        text => format!(": {}", printable(&text)),
    }
}
