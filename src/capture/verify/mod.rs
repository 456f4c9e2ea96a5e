//! `unbake build --verify`: build again with other values. A captured file holds no value, so
//! whatever differs shows a use that capture did not see.

mod changes;
mod compare;
mod follow;
mod keep;

use std::{
    collections::{BTreeMap, BTreeSet},
    io::{Read, Seek, Write},
    process::Stdio,
};

use super::{Captured, Options, Session};
use crate::{
    config::Config,
    diagnostic::{Diagnostic, IoContext, Report, Result},
    process,
};
use changes::{Change, Changes};
use compare::{Comparison, Difference, Place, Tree};
use keep::Kept;

/// After this many builds, a difference is put down to all the variables that are still suspect.
const MOST_BUILDS: usize = 12;

/// What the other builds showed about one output.
#[derive(Default)]
struct Findings {
    /// The places where only a value differs, by file.
    places: BTreeMap<String, BTreeSet<Place>>,
    /// Why each variable cannot follow, and whether that is certain.
    fixed: BTreeMap<String, (String, bool)>,
}

struct Verification<'a> {
    options: &'a Options<'a>,
    first: &'a [Captured],
    trees: Vec<Tree>,
    kept: Kept,
    findings: Vec<Findings>,
    /// For each output, what differs between any two builds.
    noise: Option<Vec<Vec<Difference>>>,
    builds: usize,
}

/// Adds what other builds show to `captured`, and returns the verdict.
pub fn verify(options: &Options, captured: &mut [Captured], report: &mut Report) -> Result<String> {
    let Changes { changes, credentials } = Changes::choose(captured, options.config);
    let (mut builds, mut findings) = (1, Vec::new());
    if !changes.is_empty() {
        let mut verification = Verification {
            options,
            first: captured,
            trees: captured.iter().map(Tree::read).collect::<Result<_>>()?,
            kept: Kept::new(captured, options.start)?,
            findings: captured.iter().map(|_| Findings::default()).collect(),
            noise: None,
            builds,
        };
        verification.examine(&changes.iter().collect::<Vec<_>>())?;
        verification.kept.report_leftovers(&changes, report);
        (builds, findings) = (verification.builds, verification.findings);
    }
    for (captured, findings) in captured.iter_mut().zip(findings) {
        // The search only guessed at these.
        captured.output.found.retain(|name, _| changes.iter().all(|it| it.name != *name));
        // A server's own code was not compared, so a value that showed nowhere may be hidden there.
        let manifest = &mut captured.output.manifest;
        let is_server = manifest.is_server();
        let was_found = |name: &str| findings.places.values().flatten().any(|it| it.name == name);
        manifest.unexplained.retain(|name, _| {
            changes.iter().all(|it| it.name != *name) || is_server && !was_found(name)
        });
        for (name, (reason, certain)) in findings.fixed {
            captured.output.fix(&name, reason, certain);
        }
        follow::follow(captured, &findings.places, options, report)?;
    }
    Ok(verdict(captured, options.config, &changes, &credentials, builds))
}

impl Verification<'_> {
    /// Builds with `changes`, and traces each difference to one of them.
    fn examine(&mut self, changes: &[&Change]) -> Result<()> {
        let mut suspects = changes.to_vec();
        let mut unexplained = Vec::new();
        match self.build(changes)? {
            Ok(comparisons) => {
                for (at, Comparison { places, differences }) in comparisons.into_iter().enumerate()
                {
                    for (file, place) in places {
                        self.findings[at].places.entry(file).or_default().insert(place);
                    }
                    for difference in differences {
                        for name in &difference.names {
                            self.fix(at, name, holds(&difference.file), true);
                            suspects.retain(|change| change.name != *name);
                        }
                        unexplained.extend(difference.names.is_empty().then_some((at, difference)));
                    }
                }
                if unexplained.is_empty() || suspects.is_empty() {
                    return Ok(());
                }
                let noise = self.noise()?;
                unexplained.retain(|(at, it)| !noise[*at].iter().any(|noise| noise.is_near(it)));
                if unexplained.is_empty() {
                    return Ok(());
                }
            }
            // It must not be a command that cannot run twice.
            Err(_) => _ = self.noise()?,
        }
        if changes.len() > 1 && self.builds < MOST_BUILDS {
            // What a named variable changed besides is gone in a build without it.
            let size = if suspects.len() < changes.len() {
                changes.len()
            } else {
                changes.len().div_ceil(2)
            };
            return suspects.chunks(size).try_for_each(|part| self.examine(part));
        }
        let is_certain = changes.len() == 1;
        for Change { name, .. } in suspects {
            for (at, Difference { file, .. }) in &unexplained {
                let what = if is_certain { "it" } else { "it or another variable" };
                self.fix(*at, name, format!("{file} changes with {what}"), is_certain);
            }
            for at in (0..self.first.len()).filter(|_| unexplained.is_empty()) {
                self.fix(
                    at,
                    name,
                    "the build fails with the other value that unbake tried".into(),
                    false,
                );
            }
        }
        Ok(())
    }

    fn fix(&mut self, output: usize, name: &str, reason: String, certain: bool) {
        self.findings[output].fixed.entry(name.into()).or_insert((reason, certain));
    }

    /// What differs in a build with the same values, such as random ids.
    fn noise(&mut self) -> Result<&[Vec<Difference>]> {
        if self.noise.is_none() {
            let comparisons = self.build(&[])?.map_err(|log| {
                Diagnostic::error(format!(
                    "cannot verify: the command fails when it runs again\n{log}"
                ))
                .hint("the first build's output is in place, but has not been verified")
                .hint("make the command one that can run twice, or leave out `--verify`")
            })?;
            self.noise = Some(comparisons.into_iter().map(|it| it.differences).collect());
        }
        Ok(self.noise.as_deref().unwrap_or_default())
    }

    /// Runs the command with `changes`, and then puts the first build back. The inner error is the
    /// end of what a failed command printed.
    fn build(&mut self, changes: &[&Change]) -> Result<Result<Vec<Comparison>, String>> {
        self.builds += 1;
        let names: Vec<_> = changes.iter().map(|change| change.name.as_str()).collect();
        let _ = writeln!(
            std::io::stderr(),
            "Build {}, {}",
            self.builds,
            match names.is_empty() {
                true => "with the same values, to see what differs between any two builds".into(),
                false => format!("with other values for {}", names.join(", ")),
            }
        );
        let values = changes.iter().map(|it| (it.name.as_str(), it.other.as_str())).collect();
        let mut command = process::command(self.options.command);
        let session = Session::attach(&mut command, self.options, Some(&values))?;
        let in_session = |error| Diagnostic::io("write to", session.dir(), &error);
        let mut log = tempfile::tempfile_in(session.dir()).map_err(in_session)?;
        command.stdin(Stdio::null());
        command
            .stdout(log.try_clone().map_err(in_session)?)
            .stderr(log.try_clone().map_err(in_session)?);
        let is_built = command.status().is_ok_and(|status| status.success());
        let comparisons = is_built.then(|| self.compare(&session, changes)).flatten();
        self.kept.restore()?;

        let mut printed = Vec::new();
        log.rewind()
            .and_then(|()| log.read_to_end(&mut printed))
            .or_cannot("read", session.dir())?;
        let printed = String::from_utf8_lossy(&printed);
        let lines: Vec<_> = printed.lines().collect();
        Ok(comparisons.ok_or_else(|| lines[lines.len().saturating_sub(15)..].join("\n")))
    }

    fn compare(&self, session: &Session, changes: &[&Change]) -> Option<Vec<Comparison>> {
        let others = super::finish(session.dir(), self.options, &mut Report::default()).ok()?;
        let compare = |(first, tree): (&Captured, &Tree)| {
            let other = others.iter().find(|other| other.dir == first.dir)?;
            Some(tree.compare(&Tree::read(other).ok()?, changes))
        };
        self.first.iter().zip(&self.trees).map(compare).collect()
    }
}

fn holds(file: &str) -> String {
    format!("{file} holds it in a form that cannot change at start")
}

fn verdict(
    captured: &[Captured],
    config: &Config,
    changes: &[Change],
    credentials: &[String],
    builds: usize,
) -> String {
    let outputs = captured.iter().map(|it| &it.output);
    let fixed: BTreeSet<_> = (outputs.clone().flat_map(|it| &it.manifest.vars))
        .filter_map(|(name, var)| var.fixed.as_ref().map(|_| name.as_str()))
        .chain(outputs.flat_map(|it| it.found.keys()).map(String::as_str))
        .collect();
    let manifests = captured.iter().map(|it| &it.output.manifest);
    let unexplained =
        manifests.clone().flat_map(|it| it.own_unexplained(|name| config.allows_fixed(name)));
    let unexplained = BTreeSet::from_iter(unexplained.map(|(name, _)| name));
    let follows = |name: &str| {
        let is_used = manifests.clone().any(|it| it.has_prefix(name) || it.vars.contains_key(name));
        (is_used || config.vars.contains_key(name))
            && !fixed.contains(name)
            && !unexplained.contains(name)
    };
    let follow = changes.iter().filter(|it| follows(&it.name)).count();
    let follow = match follow {
        1 => "1 variable can change at start".into(),
        count => format!("{count} variables can change at start"),
    };
    let mut text = match (builds, fixed.is_empty()) {
        (_, true) if !unexplained.is_empty() => format!("Partly verified: {follow}."),
        (1, true) => "Nothing to verify: the build has no variable to change.".into(),
        (_, true) => format!("Verified: safe to build once. {follow}, and none is fixed."),
        (_, false) => {
            let names = Vec::from_iter(fixed).join(", ");
            format!("Verified: {follow}. Another value needs another build for {names}.")
        }
    };
    if !unexplained.is_empty() {
        let names = Vec::from_iter(unexplained).join(", ");
        text += &format!("\nunbake still cannot tell what the build does with {names}.");
    }
    if builds > 1 && captured.iter().any(|it| it.output.manifest.server.is_some()) {
        text += "\nOnly the files for browsers were compared, not the server's own code.";
    }
    if !credentials.is_empty() {
        text += &format!("\nNot tried, as it may be a credential: {}.", credentials.join(", "));
    }
    text
}
