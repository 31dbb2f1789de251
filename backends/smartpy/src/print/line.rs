//! One line of output, and what can be asked of it.

use std::ops::Range;

use super::tokens::{Bracket, Joint, Kind, Token};

pub(super) const WIDTH: usize = 88;
pub(super) const INDENT: usize = 4;

#[derive(Clone)]
pub(super) struct Line {
    pub tokens: Vec<Token>,
    pub depth: usize,
    pub inside_brackets: bool,
    /// The items of a broken collection take a line each, even if they would fit on one.
    pub explodes: bool,
}

impl Line {
    pub fn new(tokens: Vec<Token>, depth: usize) -> Self {
        Self { tokens, depth, inside_brackets: false, explodes: false }
    }

    pub fn part(&self, range: Range<usize>) -> Self {
        Self::new(self.tokens.get(range).unwrap_or_default().to_vec(), self.depth)
    }

    /// The same assignment, with a target that cannot be broken.
    pub fn with_target_whole(&self) -> Self {
        let equals = self.tokens.iter().position(|token| token.kind == Kind::Equals).unwrap_or_default();
        let target = Token { text: self.part(0..equals).text(), spaced: false, kind: Kind::Word };
        Self::new([&[target], &self.tokens[equals..]].concat(), self.depth)
    }

    pub fn text(&self) -> String {
        let spaced =
            |(index, token): (usize, &Token)| [if token.spaced && index > 0 { " " } else { "" }, &token.text].concat();
        self.tokens.iter().enumerate().map(spaced).collect::<String>().trim_start().to_owned()
    }

    /// The columns that the token at `index` takes. A comment is wider than any line.
    pub fn width_of(&self, index: usize) -> usize {
        match self.tokens.get(index) {
            Some(Token { kind: Kind::Comment, .. }) => WIDTH + 1,
            Some(token) => token.text.chars().count() + usize::from(token.spaced && index > 0),
            None => 0,
        }
    }

    pub fn width(&self) -> usize {
        (0..self.tokens.len()).map(|index| self.width_of(index)).sum::<usize>() + self.depth * INDENT
    }

    pub fn fits(&self) -> bool {
        self.width() <= WIDTH
    }

    pub fn kind(&self, index: usize) -> Kind {
        self.tokens.get(index).map_or(Kind::Word, |token| token.kind)
    }

    pub fn opens(&self, index: usize) -> bool {
        matches!(self.kind(index), Kind::Open(_))
    }

    pub fn closes(&self, index: usize) -> bool {
        matches!(self.kind(index), Kind::Close(_))
    }

    /// The bracket that the one at `close` pairs with, unless it is on an earlier line.
    pub fn opening(&self, close: usize) -> Option<usize> {
        let mut depth = 0usize;
        (0..=close).rev().find(|index| {
            depth = (depth + usize::from(self.closes(*index))).saturating_sub(usize::from(self.opens(*index)));
            depth == 0
        })
    }

    /// Whether the bracket at `index` closes after a comma, which keeps its contents broken.
    pub fn closes_after_comma(&self, index: usize) -> bool {
        self.closes(index) && index.checked_sub(1).is_some_and(|before| self.kind(before) == Kind::Joint(Joint::Comma))
    }

    pub fn has_kept_comma(&self) -> bool {
        (0..self.tokens.len()).any(|index| self.closes_after_comma(index))
    }

    pub fn has_hidden_parentheses(&self) -> bool {
        self.tokens.iter().any(|token| token.kind == Kind::Open(Bracket::Optional) && token.text.is_empty())
    }

    /// The highest kind of joint outside brackets, and where it occurs. A final comma does not count.
    pub fn main_joints(&self) -> Option<(Joint, Vec<usize>)> {
        let (mut depth, mut joints) = (0usize, Vec::new());
        for (index, token) in self.tokens.iter().enumerate() {
            match token.kind {
                Kind::Open(_) => depth += 1,
                Kind::Close(_) => depth = depth.saturating_sub(1),
                Kind::Joint(joint) if depth == 0 && index > 0 && index + 1 < self.tokens.len() => {
                    joints.push((joint, index))
                }
                _ => {}
            }
        }
        let (highest, _) = *joints.iter().max()?;
        Some((highest, joints.into_iter().filter(|(joint, _)| *joint == highest).map(|(_, index)| index).collect()))
    }
}
