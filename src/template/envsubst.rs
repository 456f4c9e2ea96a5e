//! GNU envsubst: `$NAME` and `${NAME}` in any bytes, in one pass, with no escapes or defaults.

use std::{
    collections::HashMap,
    io::{self, Write},
    ops::Range,
};

use crate::syntax::references::name_length;

/// Each reference in `bytes`: its name, and its whole span.
pub fn references(bytes: &[u8]) -> impl Iterator<Item = (&[u8], Range<usize>)> {
    // No reference holds a second `$`, so each one can be tried by itself.
    memchr::memchr_iter(b'$', bytes).filter_map(|dollar| {
        let braced = bytes.get(dollar + 1) == Some(&b'{');
        let start = dollar + 1 + usize::from(braced);
        let end = start + name_length(&bytes[start..]);
        let is_whole = end > start && (!braced || bytes.get(end) == Some(&b'}'));
        is_whole.then(|| (&bytes[start..end], dollar..end + usize::from(braced)))
    })
}

pub struct Substitution {
    values: HashMap<Vec<u8>, Vec<u8>>,
    /// Whether a name that is not in `values` becomes empty, rather than staying.
    takes_all: bool,
}

impl Substitution {
    /// With a `format`, only the names that it refers to are substituted.
    pub fn new(environment: HashMap<Vec<u8>, Vec<u8>>, format: Option<&[u8]>) -> Self {
        let Some(format) = format else { return Self { values: environment, takes_all: true } };
        let value = |name| environment.get(name).cloned().unwrap_or_default();
        let values = references(format).map(|(name, _)| (name.to_vec(), value(name))).collect();
        Self { values, takes_all: false }
    }

    pub fn write(&self, bytes: &[u8], output: &mut impl Write) -> io::Result<()> {
        let mut copied = 0;
        for (name, span) in references(bytes) {
            let value = self.values.get(name).map(Vec::as_slice);
            if let Some(value) = value.or(self.takes_all.then_some(&[])) {
                output.write_all(&bytes[copied..span.start])?;
                output.write_all(value)?;
                copied = span.end;
            }
        }
        output.write_all(&bytes[copied..])
    }
}
