//! The variables that a build read for a purpose that capture could not find out.

use serde::{Deserialize, Serialize};

use super::Manifest;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", default)]
pub struct Unexplained {
    /// What read it, for people: a file of the project, or "the package NAME".
    pub file: String,
    /// Whether that is the app's own code.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub is_own: bool,
    /// The [`super::Fixed::digest`] of the value that it got, or `None` if it was unset.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub digest: Option<String>,
}

impl Manifest {
    /// The unexplained read of `name`, by that name or by a prefix such as `APP_*`. A fixed variable
    /// has none, since more is known of it.
    pub fn unexplained_read(&self, name: &str) -> Option<&Unexplained> {
        let var = self.vars.get(name);
        let by_prefix = || {
            let ends = name.match_indices('_').map(|(at, _)| at + 1);
            let mut reads =
                ends.filter_map(|end| self.unexplained.get(&format!("{}*", &name[..end])));
            // A package that looks for a prefix is most often the one that makes its names follow.
            reads.find(|read| read.is_own || var.is_none())
        };
        self.unexplained
            .get(name)
            .or_else(by_prefix)
            .filter(|_| var.is_none_or(|it| it.fixed.is_none()))
    }

    /// The unexplained reads in the app's own files, less those that `is_allowed`.
    pub fn own_unexplained(
        &self,
        is_allowed: impl Fn(&str) -> bool,
    ) -> impl Iterator<Item = (&str, &Unexplained)> {
        let all = self.unexplained.iter().map(|(name, read)| (name.as_str(), read));
        all.filter(move |(name, read)| {
            read.is_own && !is_allowed(name) && self.unexplained_read(name).is_some()
        })
    }
}
