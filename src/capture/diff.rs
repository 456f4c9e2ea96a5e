//! Lines two versions of a text up, word by word.

use std::{
    ops::Range,
    time::{Duration, Instant},
};

use similar::{Algorithm, DiffTag};

/// After this long, what is left of two texts counts as different.
const PATIENCE: Duration = Duration::from_secs(5);

/// A text as words and single signs.
pub struct Words<'t> {
    /// What is compared.
    pub keys: Vec<&'t [u8]>,
    /// Where each word starts, and then where the last one ends.
    starts: Vec<usize>,
}

/// Words of the old text, and the words that stand there in the new one.
pub struct Stretch {
    pub is_equal: bool,
    pub old: Range<usize>,
    pub new: Range<usize>,
}

impl<'t> Words<'t> {
    /// Each of `spans`, which are in order and apart, is one word with the given key.
    pub fn new(text: &'t [u8], spans: impl IntoIterator<Item = (Range<usize>, &'t [u8])>) -> Self {
        let mut words = Self { keys: Vec::new(), starts: vec![0] };
        let mut at = 0;
        for (span, key) in spans {
            words.split(&text[at..span.start]);
            words.keys.push(key);
            words.starts.push(span.end);
            at = span.end;
        }
        words.split(&text[at..]);
        words
    }

    fn split(&mut self, text: &'t [u8]) {
        let is_letter = |byte: &u8| byte.is_ascii_alphanumeric() || !byte.is_ascii();
        for word in text.chunk_by(|a, b| is_letter(a) && is_letter(b)) {
            self.starts.push(self.starts[self.keys.len()] + word.len());
            self.keys.push(word);
        }
    }

    /// The bytes that `words` take up.
    pub fn bytes(&self, words: &Range<usize>) -> Range<usize> {
        self.starts[words.start]..self.starts[words.end]
    }

    pub fn compare(&self, new: &Words<'t>) -> Vec<Stretch> {
        let deadline = Some(Instant::now() + PATIENCE);
        let steps = similar::capture_diff_slices_deadline(
            Algorithm::Myers,
            &self.keys,
            &new.keys,
            deadline,
        );
        let stretch = |(tag, old, new)| Stretch { is_equal: tag == DiffTag::Equal, old, new };
        steps.iter().map(|step| stretch(step.as_tag_tuple())).collect()
    }
}
