//! The users and their passwords, from `UNBAKE_BASIC_AUTH` and from an htpasswd file.

use std::{collections::HashMap, hint::black_box, path::Path};

use sha2::{Digest, Sha256};
use subtle::ConstantTimeEq;

use super::apr1;
use crate::{
    diagnostic::{Diagnostic, Place, Problems, Report},
    files,
    values::{Origin, Values, options::BASIC_AUTH},
};

/// What `htpasswd -C` accepts. Each step doubles the time, and 17 takes seconds.
const BCRYPT_COSTS: std::ops::RangeInclusive<u32> = 4..=17;

/// The longest `user:password`, in bytes. The time of apr1 grows with the password.
pub const LONGEST_LOGIN: usize = 1024;

#[derive(Default, PartialEq)]
pub struct Accounts {
    by_user: HashMap<Vec<u8>, Password>,
    /// The password that takes longest to check.
    slowest: Option<Password>,
}

#[derive(Clone, PartialEq)]
enum Password {
    /// Its SHA-256, so that a comparison does not show its length.
    Plain([u8; 32]),
    Apr1 {
        salt: String,
        hash: String,
    },
    Bcrypt {
        cost: u32,
        entry: String,
    },
}

/// What is wrong with an entry, and the next step. Neither quotes the entry.
type Flaw = (&'static str, &'static str);

const MAKE_ENTRY: &str = "write the line with `htpasswd -B FILE USER`";

impl Accounts {
    /// `None` if neither source is set, or if neither has a usable entry, which is then an error.
    pub fn read(htpasswd: Option<&Path>, values: &Values, report: &mut Report) -> Option<Self> {
        let mut accounts = Self::default();
        if let Some(path) = htpasswd
            && let Some(text) = report.keep(files::read_text(path))
        {
            accounts.add_file(path, &text, report);
        }
        // An empty variable is how Compose leaves one unset. An empty file is a secret gone missing.
        let is_in_file = matches!(values.origin(BASIC_AUTH), Some(Origin::NamedFile(_)));
        if let Some(text) = values.get(BASIC_AUTH).filter(|it| is_in_file || !it.trim().is_empty())
            && let Err((flaw, hint)) = accounts.add_variable(text)
        {
            let error = Diagnostic::error(format!("`{BASIC_AUTH}` {flaw}"));
            report.push(values.mark(BASIC_AUTH, error, "").hint(hint));
        }
        accounts.slowest = accounts.by_user.values().max_by_key(|it| it.effort()).cloned();
        accounts.slowest.is_some().then_some(accounts)
    }

    fn add_variable(&mut self, text: &str) -> Result<(), Flaw> {
        const FORM: &str = "write `user:password`; for several users, use `--htpasswd FILE`";
        let text = text.trim_end_matches(['\r', '\n']);
        let pair = text.split_once(':').filter(|(user, rest)| !user.is_empty() && !rest.is_empty());
        let (user, password) = pair.ok_or(("lacks a user or a password", FORM))?;
        if text.contains(char::is_control) {
            return Err(("holds a line break or a control character", FORM));
        }
        if user.starts_with(['"', '\'']) {
            return Err((
                "starts with a quote",
                "remove the quotes; `docker run --env-file` keeps them",
            ));
        }
        if text.trim() != text {
            return Err(("has a space at its start or its end", "remove the space"));
        }
        if text.len() > LONGEST_LOGIN {
            return Err(("is longer than the limit of 1,024 bytes", FORM));
        }
        let is_hash = ["$apr1$", "$2a$", "$2b$", "$2y$"].iter().any(|it| password.starts_with(it));
        let password = match is_hash {
            true => Password::from_hash(password)?,
            false => Password::Plain(Sha256::digest(password).into()),
        };
        match self.by_user.insert(user.into(), password) {
            Some(_) => Err(("names a user that `--htpasswd` has too", "remove one of the two")),
            None => Ok(()),
        }
    }

    fn add_file(&mut self, path: &Path, text: &str, report: &mut Report) {
        let (mut problems, mut offset, mut has_entry) = (Problems::new(report), 0, false);
        for line in text.split_inclusive('\n') {
            let start = offset;
            offset += line.len();
            let line = line.trim();
            if line.is_empty() || line.starts_with('#') {
                continue;
            }
            has_entry = true;
            let place = || Place::new(path.display(), text, start..start).without_text();
            match entry(line) {
                Ok((user, _)) if self.by_user.contains_key(user.as_bytes()) => {
                    problems.warning(|| {
                        let warning =
                            Diagnostic::warning("this user is already on an earlier line");
                        warning
                            .at(place(), "")
                            .hint("remove one of the lines: only the first counts")
                    })
                }
                Ok((user, password)) => _ = self.by_user.insert(user.into(), password),
                Err((flaw, hint)) => problems.error(|| {
                    Diagnostic::error(format!("this line {flaw}")).at(place(), "").hint(hint)
                }),
            }
        }
        if !has_entry {
            let error = Diagnostic::error(format!("`{}` has no user", path.display()));
            problems.error(|| error.hint("add one with `htpasswd -B FILE USER`"));
        }
    }

    pub fn len(&self) -> usize {
        self.by_user.len()
    }

    /// Whether a check takes so long that it needs a thread of its own.
    pub fn are_slow(&self) -> bool {
        self.slowest.as_ref().is_some_and(|password| password.effort() > 0)
    }

    /// A refusal takes about as long for every user, known or not, so its time gives no name away.
    pub fn accept(&self, user: &[u8], password: &[u8]) -> bool {
        let own = self.by_user.get(user);
        if own.is_some_and(|own| own.is(password)) {
            return true;
        }
        let effort = own.map(Password::effort);
        if let Some(slowest) = self.slowest.as_ref().filter(|it| Some(it.effort()) != effort) {
            black_box(slowest.is(black_box(password)));
        }
        false
    }
}

/// `user:hash`. As in nginx, a comment may follow after another colon.
fn entry(line: &str) -> Result<(&str, Password), Flaw> {
    let mut fields = line.split(':').map(str::trim);
    match (fields.next(), fields.next()) {
        (Some(user), Some(_)) if user.starts_with('"') => Err(("starts with a quote", MAKE_ENTRY)),
        (Some(user), Some(hash)) if !user.is_empty() => Ok((user, Password::from_hash(hash)?)),
        _ => Err(("is not `user:hash`", MAKE_ENTRY)),
    }
}

impl Password {
    fn from_hash(text: &str) -> Result<Self, Flaw> {
        const DAMAGED: Flaw = (
            "has a hash that is cut short or changed",
            "make it again with `htpasswd -B`; in a shell, put it in single quotes",
        );
        let is_digits = |text: &str, length: usize| {
            text.len() == length && text.bytes().all(|byte| apr1::DIGITS.contains(&byte))
        };
        match text.split('$').collect::<Vec<_>>()[..] {
            ["", "apr1", salt, hash] if salt.len() <= 8 && is_digits(hash, 22) => {
                Ok(Self::Apr1 { salt: salt.into(), hash: hash.into() })
            }
            ["", "2a" | "2b" | "2y", _, hash] if is_digits(hash, 53) => {
                let cost = text.parse::<bcrypt::HashParts>().or(Err(DAMAGED))?.get_cost();
                match BCRYPT_COSTS.contains(&cost) {
                    true => Ok(Self::Bcrypt { cost, entry: text.into() }),
                    false => Err(("has a bcrypt cost outside 4 to 17", "use `htpasswd -B -C 10`")),
                }
            }
            ["", "apr1" | "2a" | "2b" | "2y", ..] => Err(DAMAGED),
            ["", "", "apr1" | "2a" | "2b" | "2y", ..] => {
                Err(("has `$$` in its hash", "write each `$` once: only a Compose file doubles it"))
            }
            _ => Err(("has no bcrypt or apr1 hash", MAKE_ENTRY)),
        }
    }

    /// Orders passwords by the time that a check takes.
    fn effort(&self) -> u32 {
        match self {
            Self::Plain(_) => 0,
            Self::Apr1 { .. } => 1,
            Self::Bcrypt { cost, .. } => *cost,
        }
    }

    fn is(&self, given: &[u8]) -> bool {
        match self {
            Self::Plain(digest) => Sha256::digest(given)[..].ct_eq(digest).into(),
            Self::Apr1 { salt, hash } => {
                apr1::hash(given, salt.as_bytes()).ct_eq(hash.as_bytes()).into()
            }
            Self::Bcrypt { entry, .. } => bcrypt::verify(given, entry).unwrap_or(false),
        }
    }
}
