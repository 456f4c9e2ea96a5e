//! Source maps. A position is written as the distance from the one before, so a value of another
//! length changes only the first position after it: a few small edits, however large the map.

use std::ops::Range;

use base64::prelude::*;
use memchr::memmem;
use serde::Deserialize;
use serde_json::value::RawValue;

use crate::{
    diagnostic::Result,
    fill::{
        base::{folder_of, join},
        draft::Draft,
        places::Kind,
    },
    splice::{self, Edit},
};

const DIGITS: &[u8; 64] = b"ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";

/// Updates the maps that are inside changed files. That changes those files' hashes.
pub fn follow_inline(draft: &mut Draft) -> Result<()> {
    for name in changed_code(draft) {
        let Some(file) = draft.open(&name)? else { continue };
        let inline =
            map_url(&file.bytes).filter(|url| file.bytes[url.clone()].starts_with(b"data:"));
        let Some(url) = inline else { continue };
        let Some(at) = memmem::find(&file.bytes[url.clone()], b";base64,") else { continue };
        let data = url.start + at + ";base64,".len()..url.end;
        let Ok(map) = BASE64_STANDARD.decode(&file.bytes[data.clone()]) else { continue };
        let map =
            splice::splice(&map, &map_edits(&map, &Shifts::new(&file.bytes, draft.edits(&name))));
        draft.edit(&name, &file, vec![Edit::new(data, BASE64_STANDARD.encode(map))]);
    }
    Ok(())
}

/// Updates the maps that lie beside changed files.
pub fn follow_files(draft: &mut Draft) -> Result<()> {
    if !draft.build.files.keys().any(|name| name.ends_with(".map")) {
        return Ok(());
    }
    for name in changed_code(draft) {
        let Some(file) = draft.open(&name)? else { continue };
        let named = map_url(&file.bytes)
            .map(|url| join(folder_of(&name), &String::from_utf8_lossy(&file.bytes[url])));
        let map_name = named.filter(|it| draft.has(it)).unwrap_or_else(|| format!("{name}.map"));
        let Some(map) = draft.open(&map_name)? else { continue };
        let edits = map_edits(&map.bytes, &Shifts::new(&file.bytes, draft.edits(&name)));
        draft.edit(&map_name, &map, edits);
    }
    Ok(())
}

fn changed_code(draft: &Draft) -> Vec<String> {
    let is_code = |name: &&String| matches!(Kind::named(name), Some(Kind::Js | Kind::Css));
    draft.changed.keys().filter(is_code).cloned().collect()
}

/// The URL in the comment that ends `code`.
fn map_url(code: &[u8]) -> Option<Range<usize>> {
    const KEY: &str = "# sourceMappingURL=";
    let code = code.trim_ascii_end();
    let code = code.strip_suffix(b"*/").unwrap_or(code).trim_ascii_end();
    let word = code.iter().rposition(u8::is_ascii_whitespace)?.checked_sub(1)?;
    code[word..].starts_with(KEY.as_bytes()).then_some(word + KEY.len()..code.len())
}

/// A line, and a column in UTF-16 units.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Deserialize)]
struct Position {
    line: i64,
    column: i64,
}

impl Position {
    fn after(mut self, text: &[u8]) -> Self {
        let last_line = memchr::memrchr(b'\n', text).map_or(0, |at| at + 1);
        if last_line > 0 {
            self = Self {
                line: self.line + memchr::memchr_iter(b'\n', text).count() as i64,
                column: 0,
            };
        }
        let units = |byte: &u8| i64::from(byte & 0xc0 != 0x80) + i64::from(*byte >= 0xf0);
        Self { column: self.column + text[last_line..].iter().map(units).sum::<i64>(), ..self }
    }

    /// The way from `earlier`, as a map writes it.
    fn since(self, earlier: Self) -> Self {
        let line = self.line.saturating_sub(earlier.line);
        Self {
            line,
            column: self.column.saturating_sub(if line == 0 { earlier.column } else { 0 }),
        }
    }

    fn plus(self, step: Self) -> Self {
        let column = step.column.saturating_add(if step.line == 0 { self.column } else { 0 });
        Self { line: self.line.saturating_add(step.line), column }
    }
}

/// For each edit: its old start, its old end and its new end.
struct Shifts(Vec<[Position; 3]>);

impl Shifts {
    fn new(code: &[u8], edits: &[Edit]) -> Self {
        let (mut old, mut new, mut from) = (Position::default(), Position::default(), 0);
        let shifts = edits.iter().map(|edit| {
            let start = old.after(&code[from..edit.range.start]);
            new = new.plus(start.since(old)).after(&edit.text);
            (old, from) = (start.after(&code[edit.range.clone()]), edit.range.end);
            [start, old, new]
        });
        Self(shifts.collect())
    }

    /// Where `position` is now. One inside a token goes to the end of its value.
    fn apply(&self, position: Position) -> Position {
        let passed = self.0.partition_point(|[start, ..]| *start < position);
        match passed.checked_sub(1).map(|at| self.0[at]) {
            Some([_, old, new]) => new.plus(position.max(old).since(old)),
            None => position,
        }
    }
}

#[derive(Deserialize)]
struct Map<'a> {
    mappings: Option<&'a str>,
    #[serde(default, borrow)]
    sections: Vec<Section<'a>>,
}

#[derive(Deserialize)]
struct Section<'a> {
    #[serde(borrow)]
    offset: &'a RawValue,
    map: Map<'a>,
}

/// A map that cannot be read is of no use to anyone, and stays as it is.
fn map_edits(bytes: &[u8], shifts: &Shifts) -> Vec<Edit> {
    let Ok(map) = serde_json::from_slice::<Map>(bytes) else { return Vec::new() };
    let offset_of = |part: &str| part.as_ptr().addr() - bytes.as_ptr().addr();
    let mut edits = Vec::new();
    let mut parts = vec![(map.mappings, Position::default())];
    for Section { offset, map } in &map.sections {
        let Ok(origin) = serde_json::from_str(offset.get()) else { continue };
        let new @ Position { line, column } = shifts.apply(origin);
        if new != origin {
            let at = offset_of(offset.get());
            edits.push(Edit::new(
                at..at + offset.get().len(),
                format!(r#"{{"line":{line},"column":{column}}}"#),
            ));
        }
        parts.push((map.mappings, origin));
    }
    for (mappings, origin) in parts {
        if let Some(mappings) = mappings {
            shift_mappings(mappings.as_bytes(), offset_of(mappings), origin, shifts, &mut edits);
        }
    }
    edits
}

/// `mappings` start at byte `offset` of the map, and at `origin` in the code.
fn shift_mappings(
    mappings: &[u8],
    offset: usize,
    origin: Position,
    shifts: &Shifts,
    edits: &mut Vec<Edit>,
) {
    let is_separator = |byte: &&u8| matches!(byte, b',' | b';');
    let (mut old, mut new, mut at) = (origin, shifts.apply(origin), 0);
    loop {
        let gap = mappings[at..].iter().take_while(is_separator);
        let (first, line) =
            (at + gap.clone().count(), gap.filter(|byte| **byte == b';').count() as i64);
        let Some((column, length)) = read_number(&mappings[first..]) else { return };
        old = old.plus(Position { line, column });
        let step = shifts.apply(old).since(new);
        new = new.plus(step);
        if step != (Position { line, column }) {
            let mut text = vec![b';'; usize::try_from(step.line).unwrap_or(0)];
            text.extend((text.is_empty() && at > 0).then_some(b','));
            write_number(step.column, &mut text);
            edits.push(Edit::new(offset + at..offset + first + length, text));
        }
        at = first + mappings[first..].iter().take_while(|byte| !is_separator(byte)).count();
    }
}

/// The base64 VLQ that `text` begins with, and its length.
fn read_number(text: &[u8]) -> Option<(i64, usize)> {
    let mut bits = 0_i64;
    for (at, byte) in text.iter().take(7).enumerate() {
        let digit = memchr::memchr(*byte, DIGITS)? as i64;
        bits |= (digit & 31) << (5 * at);
        if digit < 32 {
            return Some((if bits & 1 == 1 { -(bits >> 1) } else { bits >> 1 }, at + 1));
        }
    }
    None
}

fn write_number(number: i64, text: &mut Vec<u8>) {
    let mut bits = number.unsigned_abs() << 1 | u64::from(number < 0);
    while bits >= 32 {
        text.push(DIGITS[(bits & 31 | 32) as usize]);
        bits >>= 5;
    }
    text.push(DIGITS[bits as usize]);
}
