//! What `--help` adds to the options: examples, and the common ones first. And the hint at `--`.

use std::{ffi::OsString, path::Path};

use clap::{Command, CommandFactory, builder::Resettable};

use super::Cli;
use crate::diagnostic::Diagnostic;

/// By command. The first is for unbake itself.
const EXAMPLES: [(&str, &[&str]); 14] = [
    ("", &["unbake build -- npm run build", "VITE_API_URL=https://qa.example unbake serve"]),
    ("build", &["unbake build -- npm run build", "unbake build --verify -- npx vite build"]),
    (
        "serve",
        &[
            "VITE_API_URL=https://qa.example unbake serve",
            "unbake serve dist -p 3000 --env-file qa.env --proxy /api=http://localhost:4000",
        ],
    ),
    (
        "apply",
        &[
            "unbake apply dist --env-file qa.env --out site",
            "unbake apply /usr/share/nginx/html --in-place -- nginx -g 'daemon off;'",
        ],
    ),
    (
        "run",
        &[
            "PUBLIC_API_URL=https://qa.example unbake run -- node build",
            "unbake run --mode staging -- npm start",
        ],
    ),
    ("check", &["unbake check --env-file production.env --strict", "unbake check --format json"]),
    (
        "image",
        &["unbake image --tag shop --load", "unbake image --tag registry.example/shop:1.4 --push"],
    ),
    ("render", &["unbake render nginx.conf.template --out /etc/nginx/nginx.conf"]),
    ("envsubst", &["unbake envsubst '$API_URL' < env.template.js > env.js"]),
    ("init", &["unbake init", "unbake init --print Dockerfile"]),
    ("types", &["unbake types --out src/env.d.ts"]),
    ("health", &["unbake health -p 3000"]),
    (
        "completions",
        &["unbake completions bash > ~/.local/share/bash-completion/completions/unbake"],
    ),
    ("schema", &["unbake schema > unbake.schema.json"]),
];

/// These leave their groups, to follow a command's own options.
const COMMON: [(&str, &[&str]); 4] = [
    ("serve", &["port", "host", "env_file", "mode", "base_path", "proxy"]),
    ("apply", &["env_file", "mode", "base_path"]),
    ("run", &["env_file", "mode"]),
    ("check", &["env_file", "mode", "base_path", "strict"]),
];

pub fn command() -> Command {
    let mut cli = Cli::command();
    for (name, examples) in EXAMPLES {
        let style = *cli.get_styles().get_header();
        let text = format!("{style}Examples:{style:#}\n  {}", examples.join("\n  "));
        let common = COMMON.iter().filter(|(own, _)| *own == name).flat_map(|(_, ids)| *ids);
        let complete = |command: Command| {
            common.zip(100..).fold(command.after_help(text), |command, (id, order)| {
                command.mut_arg(id, |arg| arg.help_heading(Resettable::Reset).display_order(order))
            })
        };
        cli = match name {
            "" => complete(cli),
            _ => {
                let order = cli.find_subcommand(name).map(Command::get_display_order);
                cli.mut_subcommand(name, |it| complete(it).display_order(order))
            }
        };
    }
    cli
}

/// For `arguments` that do not parse, but would with `--` before a program's name.
pub fn missing_dashes(arguments: &[OsString]) -> Option<Diagnostic> {
    let needs_command =
        ["build", "run"].iter().any(|name| arguments.get(1).is_some_and(|it| it == name));
    let is_program = |at: &usize| {
        let word = &arguments[*at];
        let is_plain = !word.as_encoded_bytes().starts_with(b"-") && !Path::new(word).is_dir();
        is_plain && (needs_command && at + 1 < arguments.len() || which::which(word).is_ok())
    };
    let mut mended = (2..arguments.len())
        .filter(is_program)
        .map(|at| (at, [&arguments[..at], &["--".into()], &arguments[at..]].concat()));
    let has_command = |words: &[OsString]| {
        let matches = Cli::command().try_get_matches_from(words);
        matches.is_ok_and(|it| {
            it.subcommand().is_some_and(|(_, it)| it.try_contains_id("command").is_ok_and(|it| it))
        })
    };
    let (at, words) = mended.find(|(_, words)| has_command(words))?;
    let typed = words[1..].iter().map(|word| match word.to_string_lossy() {
        word if word.chars().all(|c| c.is_alphanumeric() || "-_./:=@,+".contains(c)) => word.into(),
        word => format!("'{}'", word.replace('\'', r"'\''")),
    });
    let error = Diagnostic::error(format!("`--` is missing before `{}`", arguments[at].display()));
    Some(error.hint(format!("run `unbake {}`", Vec::<String>::from_iter(typed).join(" "))))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_command_has_examples_that_parse() {
        for own in command().get_subcommands() {
            assert!(own.get_after_help().is_some(), "{}", own.get_name());
        }
        for example in EXAMPLES.iter().flat_map(|(_, examples)| *examples) {
            let words = example.split(' ').skip_while(|word| *word != "unbake");
            let parsed =
                command().try_get_matches_from(words.take_while(|it| !matches!(*it, "<" | ">")));
            assert!(parsed.is_ok(), "{example}: {parsed:?}");
        }
    }
}
