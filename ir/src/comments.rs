//! Comments, attached to what they describe. Those inside an expression go to its statement.

#[derive(Clone, Debug, Default)]
pub struct Comments {
    pub above: Vec<Comment>,
    /// At the end of the (first) line.
    pub beside: Vec<Comment>,
    /// The author left an empty line above.
    pub spaced: bool,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Comment {
    /// Without markers and common indentation. Only a block or a docstring holds line breaks.
    pub text: String,
    pub style: CommentStyle,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CommentStyle {
    Line,
    Block,
    /// A Python docstring.
    Doc,
}

impl Comments {
    pub fn line(text: impl Into<String>) -> Self {
        Self { above: vec![Comment { text: text.into(), style: CommentStyle::Line }], ..Self::default() }
    }

    pub fn is_empty(&self) -> bool {
        self.above.is_empty() && self.beside.is_empty()
    }

    /// Takes over the comments of something earlier that is going away.
    pub fn absorb(&mut self, earlier: Comments) {
        self.above.splice(0..0, earlier.above);
        self.beside.splice(0..0, earlier.beside);
        self.spaced |= earlier.spaced;
    }
}

/// Comments take no part in comparing code or types.
impl PartialEq for Comments {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl Eq for Comments {}

impl std::hash::Hash for Comments {
    fn hash<H: std::hash::Hasher>(&self, _: &mut H) {}
}
