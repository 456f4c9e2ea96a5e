//! Keeps the wrong file, such as a log, from burying the user in messages.

use super::{Diagnostic, Report};

/// Passes on the first errors and warnings of one step, and counts the rest.
///
/// It takes closures because finding a place costs a pass over the file.
pub struct Problems<'a> {
    report: &'a mut Report,
    errors: usize,
    warnings: usize,
}

impl<'a> Problems<'a> {
    const SHOWN: usize = 50;

    pub fn new(report: &'a mut Report) -> Self {
        Self { report, errors: 0, warnings: 0 }
    }

    pub fn error(&mut self, make: impl FnOnce() -> Diagnostic) {
        self.errors += 1;
        if self.errors <= Self::SHOWN {
            self.report.push(make());
        }
    }

    pub fn warning(&mut self, make: impl FnOnce() -> Diagnostic) {
        self.warnings += 1;
        if self.warnings <= Self::SHOWN {
            self.report.push(make());
        }
    }
}

impl Drop for Problems<'_> {
    fn drop(&mut self) {
        if let Some(more @ 1..) = self.warnings.checked_sub(Self::SHOWN) {
            self.report.push(Diagnostic::warning(format!("and {more} more warnings")));
        }
        if let Some(more @ 1..) = self.errors.checked_sub(Self::SHOWN) {
            self.report.push(Diagnostic::error(format!("and {more} more errors")));
        }
    }
}
