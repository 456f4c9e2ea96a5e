//! What a page's URLs tell of the paths at which it works.

use lol_html::{HtmlRewriter, Settings, element};

use crate::server::path;

#[derive(Default)]
pub struct Links {
    /// The `href` of its `<base>`.
    base: Option<String>,
    has_relative_code: bool,
}

impl Links {
    pub fn of(page: &[u8]) -> Self {
        let mut links = Self::default();
        let handler = element!("*", |element| {
            let attribute = |name| element.get_attribute(name);
            let is_code = |rel: String| rel.contains("stylesheet") || rel.contains("modulepreload");
            let url = match element.tag_name().as_str() {
                "base" => {
                    links.base = links.base.take().or(attribute("href"));
                    None
                }
                "script" => attribute("src"),
                "link" if attribute("rel").is_some_and(is_code) => attribute("href"),
                _ => None,
            };
            links.has_relative_code |= url.as_deref().is_some_and(is_relative);
            Ok(())
        });
        let settings = Settings::new().with_strict(false).append_element_content_handler(handler);
        let mut parser = HtmlRewriter::new(settings, |_: &[u8]| {});
        // Only a handler or a memory limit can fail.
        let _ = parser.write(page).and_then(|()| parser.end());
        links
    }

    /// Whether it finds its code only when it is opened in its own folder.
    pub fn follow_the_address(&self) -> bool {
        self.has_relative_code && self.base.as_deref().is_none_or(is_relative)
    }

    /// Whether its `<base>` is `folder`, under any base path.
    pub fn start_at(&self, folder: &str) -> bool {
        let base = self.base.as_deref().filter(|base| !is_relative(base));
        base.is_some_and(|base| path::unescape(base).ends_with(&format!("/{folder}/")))
    }
}

fn is_relative(url: &str) -> bool {
    !url.starts_with('/') && !url.contains(':')
}
