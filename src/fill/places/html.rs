//! The parts of a page, and the places in them.

use std::{cell::RefCell, ops::Range};

use html_escape::decode_html_entities;
use lol_html::{HtmlRewriter, Settings, doc_comments, doc_text, element, html_content::TextType};

use super::{Document, Kind, Layer, document::verbatim, js};

#[derive(Debug)]
pub struct Tag {
    pub name: String,
    pub range: Range<usize>,
    /// Whether its `rel` says that it loads a script or a style sheet.
    pub is_for_code: bool,
    /// Each name, with its value's range inside any quotes.
    pub attributes: Vec<(String, Range<usize>)>,
}

impl Tag {
    pub fn attribute(&self, name: &str) -> Option<Range<usize>> {
        self.attributes.iter().find(|(it, _)| it == name).map(|(_, value)| value.clone())
    }
}

/// A page as browsers tokenize it.
#[derive(Debug, Default)]
pub struct Page {
    /// The start tags, in order.
    pub tags: Vec<Tag>,
    texts: Vec<(Range<usize>, TextType)>,
    comments: Vec<Range<usize>>,
}

impl Page {
    pub fn parse(text: &str) -> Self {
        let page = RefCell::new(Self::default());
        let settings = Settings::new()
            .with_strict(false)
            .append_element_content_handler(element!("*", |element| {
                let attributes = element.attributes().iter();
                let attributes = attributes
                    .filter_map(|it| Some((it.name(), it.value_source_location()?.bytes())))
                    .collect();
                let (name, range) = (element.tag_name(), element.source_location().bytes());
                let rel = element.get_attribute("rel").unwrap_or_default().to_ascii_lowercase();
                let is_for_code =
                    rel.split(' ').any(|it| matches!(it, "stylesheet" | "modulepreload"));
                page.borrow_mut().tags.push(Tag { name, range, is_for_code, attributes });
                Ok(())
            }))
            .append_document_content_handler(doc_text!(|chunk| {
                let (range, kind) = (chunk.source_location().bytes(), chunk.text_type());
                let texts = &mut page.borrow_mut().texts;
                match texts.last_mut() {
                    _ if range.is_empty() => {}
                    Some((last, was)) if last.end >= range.start && *was == kind => {
                        last.end = range.end;
                    }
                    _ => texts.push((range, kind)),
                }
                Ok(())
            }))
            .append_document_content_handler(doc_comments!(|comment| {
                page.borrow_mut().comments.push(comment.source_location().bytes());
                Ok(())
            }));
        let mut rewriter = HtmlRewriter::new(settings, |_: &[u8]| {});
        // Only a handler or a memory limit can fail. Tokens in what is unread get no place.
        let _ = rewriter.write(text.as_bytes()).and_then(|()| rewriter.end());
        page.into_inner()
    }

    /// The tag that `text` directly follows.
    fn opener(&self, text: &Range<usize>) -> Option<&Tag> {
        let at = self.tags.binary_search_by_key(&text.start, |tag| tag.range.end).ok()?;
        self.tags.get(at)
    }

    /// The code that a CSP allows by its hash, and whether it is in an attribute.
    pub fn inline_code(&self, page: &str) -> impl Iterator<Item = (Range<usize>, bool)> {
        let is_data =
            |tag: &Tag| tag.attribute("type").is_some_and(|it| page[it].ends_with("json"));
        let runs = move |tag: &Tag| tag.name == "style" || tag.name == "script" && !is_data(tag);
        let is_code = move |text| self.opener(text).is_some_and(runs);
        let elements = self.texts.iter().filter(move |(text, _)| is_code(text));
        let attributes = self.tags.iter().flat_map(|tag| &tag.attributes);
        let attributes = attributes.filter(|(name, _)| attribute_kind(name).is_some());
        let elements = elements.map(|(text, _)| (text.clone(), false));
        elements.chain(attributes.map(|(_, value)| (value.clone(), true)))
    }
}

/// The language of an attribute's value, in HTML and SVG.
pub fn attribute_kind(name: &str) -> Option<Kind> {
    match name {
        "style" => Some(Kind::Css),
        _ if name.starts_with("on") => Some(Kind::Js),
        _ => None,
    }
}

/// The language of a script element with this `type`.
pub fn script_kind(media_type: &str) -> Option<Kind> {
    let media_type = media_type.split(';').next().unwrap_or_default().trim().to_ascii_lowercase();
    let ends = |endings: &[&str]| endings.iter().any(|ending| media_type.ends_with(ending));
    // Partytown and consent managers run scripts that they keep under another type.
    if media_type.is_empty() || ends(&["script", "module", "module-shim", "partytown", "babel"]) {
        Some(Kind::Js)
    } else if ends(&["json", "importmap", "importmap-shim", "speculationrules"]) {
        Some(Kind::Json)
    } else {
        ends(&["html", "template"]).then_some(Kind::Html)
    }
}

/// A parsed page takes about 200 bytes for each, and must fit in 2 GB beside its text.
const MAX_TAGS_AND_ATTRIBUTES: usize = 6_000_000;

pub(super) fn locate(document: &mut Document) {
    let mut signs = memchr::memchr2_iter(b'<', b'=', document.text.as_bytes());
    if signs.nth(MAX_TAGS_AND_ATTRIBUTES).is_some() {
        return document.refuse(format!("the page does not parse: {}", js::TOO_LARGE));
    }
    let page = Page::parse(&document.text);
    for (name, value) in page.tags.iter().flat_map(|tag| &tag.attributes) {
        if document.holds_token(value) {
            attribute(document, name, value);
        }
    }
    for (range, text_type) in &page.texts {
        if document.holds_token(range) {
            text(document, page.opener(range), range, *text_type);
        }
    }
    for comment in page.comments {
        document.wrap_each(comment, escaped);
    }
}

fn attribute(document: &mut Document, name: &str, value: &Range<usize>) {
    const LINKS: [&str; 6] = ["href", "src", "action", "formaction", "data", "xlink:href"];
    let text = document.text[value.clone()].trim_start();
    let is_script_url = text.get(..11).is_some_and(|it| it.eq_ignore_ascii_case("javascript:"));
    match attribute_kind(name) {
        Some(kind) => document.nest(value, kind, decode_html_entities),
        None if name == "srcdoc" => document.nest(value, Kind::Html, decode_html_entities),
        // The scheme parses as a label.
        None if LINKS.contains(&name) && is_script_url => {
            document.nest(value, Kind::Js, decode_html_entities);
            document.wrap(value.clone(), Layer::Percent);
        }
        None if LINKS.contains(&name) => {
            let scheme = document.text[value.clone()].find([':', '/', '?', '#']);
            document
                .wrap(value.start..scheme.map_or(value.end, |at| value.start + at), Layer::Link);
        }
        None => document.nest_json(value, decode_html_entities, false),
    }
    document.wrap_each(value.clone(), escaped);
    if !document.text[..value.start].ends_with(['"', '\'']) {
        let tokens = &document.spans[document.within(value)];
        let is_whole = tokens.iter().map(Range::len).sum::<usize>() == value.len();
        let layer = match tokens.len() {
            // If all were empty, the next attribute would become this one's value.
            2.. if is_whole => Layer::Nowhere("its attribute needs quotes".into()),
            _ => Layer::Unquoted { is_whole },
        };
        document.wrap(value.clone(), layer);
    }
}

fn text(document: &mut Document, opener: Option<&Tag>, range: &Range<usize>, text_type: TextType) {
    let element = opener.map_or("", |tag| &tag.name);
    let media_type = opener.and_then(|tag| tag.attribute("type")).unwrap_or_default();
    let kind = match element {
        "script" => script_kind(&document.text[media_type]),
        "style" => Some(Kind::Css),
        _ => None,
    };
    match (text_type, kind) {
        (TextType::ScriptData | TextType::RawText, Some(kind)) => {
            document.nest(range, kind, verbatim)
        }
        (TextType::ScriptData, None) => {
            document.nest_json(range, verbatim, false);
            document.wrap(range.clone(), Layer::Inert);
        }
        // The fallback markup in `<noscript>` or `<iframe>`.
        (TextType::RawText, None) => document.nest(range, Kind::Html, verbatim),
        (TextType::Data | TextType::RCData, _) => {
            // Inside `<svg>`, scripts and styles are decoded like other text.
            if let Some(kind) = kind {
                document.nest(range, kind, decode_html_entities);
            }
            let first = document.spans[document.within(range).start].clone();
            if matches!(element, "pre" | "textarea" | "listing") && first.start == range.start {
                document.wrap(first, Layer::FirstLine);
            }
            document.wrap_each(range.clone(), escaped);
        }
        (TextType::CDataSection, _) => {
            document
                .wrap(range.clone(), Layer::Nowhere("it is in a CDATA section of a page".into()));
        }
        (TextType::PlainText, _) => document.wrap(range.clone(), Layer::Text),
    }
}

fn escaped(before: &str, _: &str) -> Layer {
    let is_entity = |byte: &u8| byte.is_ascii_alphanumeric() || *byte == b'#';
    // No entity's name is longer.
    let stop = before.bytes().rev().take(32).find(|byte| !is_entity(byte));
    Layer::Html { after_ampersand: stop == Some(b'&') }
}
