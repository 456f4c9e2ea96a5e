//! The names of templates, and of the files that they yield.

use std::ops::Range;

/// The part of the path `name` that makes it a template's: the `.template`, `.tpl` or `.tmpl` of
/// `env.template.js` or `env.js.tpl`.
pub fn template_marker(name: &str) -> Option<Range<usize>> {
    let file = name.rfind('/').map_or(0, |slash| slash + 1);
    let mut end = name.len();
    name[file..].rmatch_indices('.').find_map(|(dot, _)| {
        let part = file + dot..std::mem::replace(&mut end, file + dot);
        (dot > 0 && [".template", ".tpl", ".tmpl"].contains(&&name[part.clone()])).then_some(part)
    })
}

/// The file that the template `name` yields: `name` without its marker, if it has one.
pub fn template_output(name: &str) -> String {
    let marker = template_marker(name).unwrap_or_default();
    [&name[..marker.start], &name[marker.end..]].concat()
}
