//! Places, and how a value is written in each. The output is ASCII wherever the language has an
//! escape, so that it does not depend on the charset that a host declares.

use std::{borrow::Cow, fmt::Write};

/// Why a value cannot stand in a place. It never quotes the value, which may be private.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Refusal {
    /// No value can.
    Place(String),
    /// The token stands for code, and the value is not JSON.
    NotJson(String),
    /// Another value could.
    Value(&'static str),
}

/// One language's escaping.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Layer {
    /// The token stands for code. `parenthesized` where a bare `{}` or `-1` would be misread.
    Json {
        parenthesized: bool,
    },
    /// All of a string that goes to `JSON.parse`. It changes nothing: see [`Place::takes_json`].
    Parsed,
    /// A JS or JSON string in these quotes.
    String(char),
    /// A `String.raw` template, in which escapes are not undone.
    RawString,
    Regex {
        in_class: bool,
    },
    /// A JS or CSS comment.
    Comment {
        after_star: bool,
    },
    CssString,
    CssUrl,
    /// Outside any CSS string, as in `color: TOKEN`.
    CssValue,
    /// HTML text or a quoted attribute. `after_ampersand` where the text could complete an entity.
    Html {
        after_ampersand: bool,
    },
    /// An attribute without quotes, which `is_whole` if the token is all of it.
    Unquoted {
        is_whole: bool,
    },
    /// The start of `<pre>` or `<textarea>`, where browsers drop a line break.
    FirstLine,
    /// The start of an attribute that is followed as a link. It changes nothing: see [`Place::is_link`].
    Link,
    /// A `javascript:` URL, which is percent-decoded before it runs.
    Percent,
    /// The text of a script that browsers neither run nor decode.
    Inert,
    Xml,
    XmlComment,
    Cdata,
    /// The start of a string in React's payload, where `$` begins a reference.
    FlightStart,
    YamlString,
    YamlPlain,
    Line,
    Field,
    Text,
    /// A property's name, as in `window.TOKEN`.
    Name,
    Nowhere(String),
}

/// The layers around a token, from the innermost. With none, a value goes in as it is.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Place(Vec<Layer>);

impl Place {
    pub fn wrap(&mut self, layer: Layer) {
        self.0.push(layer);
    }

    pub fn is_code(&self) -> bool {
        matches!(self.0.first(), Some(Layer::Json { .. }))
    }

    pub fn is_name(&self) -> bool {
        self.0.first() == Some(&Layer::Name)
    }

    /// Whether the app reads a value here as JSON.
    pub fn takes_json(&self) -> bool {
        self.is_code() || self.0.first() == Some(&Layer::Parsed)
    }

    pub fn is_nowhere(&self) -> bool {
        self.0.iter().any(|layer| matches!(layer, Layer::Nowhere(_)))
    }

    /// Whether `$name` here may be part of the code rather than of a text.
    pub fn is_syntax(&self) -> bool {
        let is_regex = matches!(self.0.first(), Some(Layer::Regex { .. }));
        is_regex || self.is_code() || self.is_name() || self.is_nowhere()
    }

    /// Whether a script would evaluate `${name}` here.
    pub fn is_in_template_literal(&self) -> bool {
        self.0.iter().any(|layer| matches!(layer, Layer::String('`') | Layer::RawString))
    }

    /// Whether this is in a string or a comment of a script, or of JSON.
    pub fn is_quoted_in_code(&self) -> bool {
        let is_string = |layer: &Layer| matches!(layer, Layer::String(_) | Layer::RawString);
        self.is_comment() || self.0.iter().any(is_string)
    }

    pub fn is_comment(&self) -> bool {
        matches!(self.0.first(), Some(Layer::Comment { .. }))
    }

    /// Whether this is the plain text of a page or of XML, in which a value's tags are escaped.
    pub fn is_markup_text(&self) -> bool {
        matches!(self.0.first(), Some(Layer::Html { .. } | Layer::Xml | Layer::XmlComment))
    }

    /// Whether `value`, written here as it is, would be read as something else.
    pub fn needs_escaping(&self, value: &str) -> bool {
        self.0.iter().any(|layer| match *layer {
            Layer::String('`') => value.contains(['`', '\\']) || value.contains("${"),
            Layer::String(quote) => value.contains([quote, '\\', '\n', '\r']),
            Layer::CssString | Layer::CssUrl => value.contains(['"', '\'', '\\', '\n']),
            Layer::Html { .. } => value.contains(['<', '"']),
            Layer::Xml => value.contains(['<', '"', '&']),
            _ => false,
        })
    }

    /// Whether a value here chooses the scheme of a URL that a visitor can follow.
    pub fn is_link(&self) -> bool {
        self.0.first() == Some(&Layer::Link)
    }

    /// What stands here for no value.
    pub fn nothing(&self) -> &'static str {
        if self.is_code() { "null" } else { "" }
    }

    pub fn escape(&self, value: &str) -> Result<String, Refusal> {
        self.0.iter().try_fold(value.to_owned(), |text, layer| layer.escape(&text))
    }
}

impl Layer {
    fn escape(&self, value: &str) -> Result<String, Refusal> {
        let unless = |is_unsafe: bool, why| match is_unsafe {
            true => Err(Refusal::Value(why)),
            false => Ok(value.to_owned()),
        };
        let breaks_line = || value.contains(|c: char| c.is_control() && c != '\t');
        match *self {
            Self::Json { parenthesized } => {
                serde_json::from_str::<serde::de::IgnoredAny>(value)
                    .map_err(|error| Refusal::NotJson(error.to_string()))?;
                let json = ascii_json(value);
                Ok(if parenthesized { format!("({json})") } else { json })
            }
            Self::String(quote) => Ok(string(value, quote)),
            Self::RawString => {
                unless(string(value, '`') != value, "it needs escapes, which `String.raw` keeps")
            }
            Self::Regex { in_class: false } if value.is_empty() => Ok("(?:)".into()),
            Self::Regex { .. } => Ok(each(value, |c, out| match c {
                '^' | '$' | '\\' | '.' | '*' | '+' | '?' | '(' | ')' | '[' | ']' | '{' | '}'
                | '|' | '/' => out.extend(['\\', c]),
                _ if c.is_ascii_alphanumeric() || c == '_' || c == ' ' => out.push(c),
                _ => unicode(c, out),
            })),
            Self::Comment { after_star } => {
                let text = string(value, '\\').replace('*', r"\u002a");
                Ok(if after_star && text.starts_with('/') { format!(" {text}") } else { text })
            }
            Self::CssString => css(value, "\"'"),
            Self::CssUrl => css(value, "\"'() "),
            Self::CssValue => css_value(value),
            Self::Html { after_ampersand } => html(value, after_ampersand),
            Self::Unquoted { is_whole: true } if value.is_empty() => Ok("\"\"".into()),
            Self::Unquoted { .. } => Ok(each(value, |c, out| match c {
                ' ' | '\t' | '\n' | '=' | '`' => reference(c, out),
                _ => out.push(c),
            })),
            Self::FirstLine if value.starts_with('\n') => Ok(format!("\n{value}")),
            Self::FlightStart if value.starts_with('$') => Ok(format!("${value}")),
            Self::FirstLine | Self::FlightStart | Self::Link | Self::Parsed | Self::Text => {
                Ok(value.into())
            }
            Self::Percent => Ok(value.replace('%', "%25")),
            Self::Inert => {
                unless(value.contains(['<', '\0']), "a script of this type has no escape for `<`")
            }
            Self::Xml => xml(value),
            Self::XmlComment => Ok(xml(value)?.replace('-', "&#x2d;")),
            Self::Cdata => {
                let text = xml(value)?;
                let is_plain = text == value && !value.contains(']');
                Ok(if is_plain { text } else { format!("]]>{text}<![CDATA[") })
            }
            Self::YamlString => Ok(each(value, |c, out| match c {
                '"' | '\\' => out.extend(['\\', c]),
                ' '..='~' => out.push(c),
                _ => _ = write!(out, "\\U{:08x}", u32::from(c)),
            })),
            Self::YamlPlain => unless(
                breaks_line()
                    || value.contains(['"', '\'', '{', '}', '[', ']', ','])
                    || value.starts_with(['&', '*', '!', '|', '>', '%', '@', '`', '#'])
                    || value.ends_with(':')
                    || [": ", " #"].iter().any(|it| value.contains(it)),
                "outside double quotes, this file would read it as syntax",
            ),
            Self::Line => unless(breaks_line(), "a line break would start another rule"),
            Self::Field => unless(
                value.contains(|c: char| c.is_whitespace() || c.is_control()),
                "a space or line break would start another field",
            ),
            Self::Name => Err(Refusal::Place("it is the name of a property".into())),
            Self::Nowhere(ref why) => Err(Refusal::Place(why.clone())),
        }
    }
}

/// Valid `json` on one line, in ASCII, and safe inside a script element. Numbers stay as typed.
pub fn ascii_json(json: &str) -> String {
    let (mut in_string, mut is_escaped) = (false, false);
    each(json, |c, out| {
        match c {
            ' ' | '\t' | '\n' | '\r' if !in_string => {}
            '<' | '\u{7f}'.. => unicode(c, out),
            _ => out.push(c),
        }
        in_string ^= c == '"' && !is_escaped;
        is_escaped = c == '\\' && !is_escaped;
    })
}

/// Undoes the backslash escapes of a JS or JSON string, well enough to see its structure.
pub fn unescape_string(text: &str) -> Cow<'_, str> {
    if !text.contains('\\') {
        return Cow::Borrowed(text);
    }
    let (mut out, mut rest) = (String::with_capacity(text.len()), text);
    while let Some((c, length)) = first_char(rest) {
        out.push(c);
        rest = &rest[length..];
    }
    Cow::Owned(out)
}

/// The first character of a JS or JSON string's text, and how many bytes spell it.
pub fn first_char(text: &str) -> Option<(char, usize)> {
    let hex = |from: usize, to: usize| u32::from_str_radix(text.get(from..to)?, 16).ok();
    let mut chars = text.chars();
    let first = chars.next()?;
    let (Some(second), '\\') = (chars.next(), first) else {
        return Some((first, first.len_utf8()));
    };
    let (code, length) = match (second, hex(2, 6), hex(2, 4)) {
        ('u', Some(high @ 0xd800..0xdc00), _) => match (text.get(6..8), hex(8, 12)) {
            (Some("\\u"), Some(low @ 0xdc00..0xe000)) => {
                (0x10000 + ((high - 0xd800) << 10) + (low - 0xdc00), 12)
            }
            _ => (high, 6),
        },
        ('u', Some(code), _) => (code, 6),
        ('x', _, Some(code)) => (code, 4),
        ('n', ..) => (0x0a, 2),
        ('r', ..) => (0x0d, 2),
        ('t', ..) => (0x09, 2),
        ('b', ..) => (0x08, 2),
        ('f', ..) => (0x0c, 2),
        _ => (second.into(), 1 + second.len_utf8()),
    };
    Some((char::from_u32(code).unwrap_or(char::REPLACEMENT_CHARACTER), length))
}

fn each(value: &str, mut write: impl FnMut(char, &mut String)) -> String {
    let mut out = String::with_capacity(value.len() + 8);
    value.chars().for_each(|c| write(c, &mut out));
    out
}

fn unicode(c: char, out: &mut String) {
    for unit in c.encode_utf16(&mut [0; 2]) {
        let _ = write!(out, "\\u{unit:04x}");
    }
}

fn reference(c: char, out: &mut String) {
    let _ = match c {
        '&' => write!(out, "&amp;"),
        '<' => write!(out, "&lt;"),
        '>' => write!(out, "&gt;"),
        '"' => write!(out, "&quot;"),
        _ => write!(out, "&#x{:x};", u32::from(c)),
    };
}

/// `<` is always escaped: the string may be in a script element, or be put in one later.
fn string(value: &str, quote: char) -> String {
    each(value, |c, out| match c {
        '\n' => out.push_str(r"\n"),
        '\r' => out.push_str(r"\r"),
        '\t' => out.push_str(r"\t"),
        // The brace could follow a `$` that was there before.
        '$' | '{' if quote == '`' => out.extend(['\\', c]),
        _ if c == quote || c == '\\' => out.extend(['\\', c]),
        ' '..='~' if c != '<' => out.push(c),
        _ => unicode(c, out),
    })
}

fn css_char(c: char, special: &str, out: &mut String) {
    if matches!(c, ' '..='~') && !matches!(c, '\\' | '<') && !special.contains(c) {
        out.push(c);
    } else {
        let _ = write!(out, "\\{:x} ", u32::from(c));
    }
}

fn css(value: &str, special: &str) -> Result<String, Refusal> {
    if value.contains('\0') {
        return Err(Refusal::Value("CSS cannot hold a NUL character"));
    }
    Ok(each(value, |c, out| css_char(c, special, out)))
}

/// Colours, lengths and font lists pass. Nothing that could end the declaration does.
fn css_value(value: &str) -> Result<String, Refusal> {
    let (mut quote, mut depth, mut is_safe) = (None, 0_usize, true);
    let text = each(value, |c, out| {
        match (quote, c) {
            (_, '\\' | '\0') => is_safe = false,
            (Some(open), _) if open == c => quote = None,
            (Some(_), _) => return css_char(c, "\"';{}()[]", out),
            (None, '"' | '\'') => quote = Some(c),
            (None, '(') => depth += 1,
            (None, ')') if depth > 0 => depth -= 1,
            (None, ')' | ';' | '{' | '}' | '[' | ']' | '<' | '@' | '!') => is_safe = false,
            (None, _) => is_safe &= !c.is_control(),
        }
        css_char(c, "", out);
    });
    let opens_comment = text.contains("/*") || text.starts_with('*') || text.ends_with('/');
    if is_safe && quote.is_none() && depth == 0 && !opens_comment {
        Ok(text)
    } else {
        Err(Refusal::Value("outside a CSS string it must be a plain value, such as `#0af`"))
    }
}

fn html(value: &str, mut after_ampersand: bool) -> Result<String, Refusal> {
    if value.contains('\0') {
        return Err(Refusal::Value("HTML cannot hold a NUL character"));
    }
    Ok(each(value, |c, out| {
        let could_join = std::mem::take(&mut after_ampersand);
        match c {
            // References to these are read as Windows-1252.
            '\u{80}'..='\u{9f}' => out.push(c),
            '&' | '<' | '>' | '"' | '\'' => reference(c, out),
            ' '..='~' | '\n' | '\t' if !could_join => out.push(c),
            _ => reference(c, out),
        }
    }))
}

fn xml(value: &str) -> Result<String, Refusal> {
    let is_banned =
        |c| matches!(c, ..'\t' | '\u{b}' | '\u{c}' | '\u{e}'..' ' | '\u{fffe}' | '\u{ffff}');
    if value.contains(is_banned) {
        return Err(Refusal::Value("XML cannot hold control characters"));
    }
    Ok(each(value, |c, out| match c {
        ' '..='~' if !"&<>\"'".contains(c) => out.push(c),
        _ => reference(c, out),
    }))
}
