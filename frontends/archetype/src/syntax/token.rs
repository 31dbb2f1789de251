//! Tokens, literals and comments.

use num_bigint::BigInt;
use xpile_ir::Span;

#[derive(Clone, Debug, PartialEq)]
pub struct Token<'a> {
    pub kind: TokenKind<'a>,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq)]
pub enum TokenKind<'a> {
    /// A name or a keyword.
    Word(&'a str),
    /// A name written `%name`, which is never a keyword.
    Escaped(&'a str),
    Symbol(&'static str),
    Literal(Literal),
    /// Text between backquotes.
    Json(&'a str),
    /// The braces after `michelson`, with Archetype's comments blanked out.
    Michelson(String),
    /// Reported only if the parser reaches it, since skipped sections may hold anything.
    Invalid(String),
    End,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Literal {
    Bool(bool),
    Unit,
    Nat(BigInt),
    Int(BigInt),
    /// `digits / 10^scale`, written with a point or as a percentage.
    Decimal {
        digits: BigInt,
        scale: u32,
    },
    Mutez(BigInt),
    Duration(BigInt),
    Date(BigInt),
    String(String),
    Bytes(Vec<u8>),
    Address(String),
    FrNumber(BigInt),
    FrBytes(Vec<u8>),
    G1(Vec<u8>),
    G2(Vec<u8>),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Comment {
    /// Without the delimiters.
    pub text: String,
    pub span: Span,
    /// The end of the code that stands before the comment on its line, separators aside.
    pub follows: Option<u32>,
}

impl TokenKind<'_> {
    pub fn describe(&self) -> String {
        match self {
            Self::Word(text) | Self::Symbol(text) => format!("`{text}`"),
            Self::Escaped(name) => format!("the name `%{name}`"),
            Self::Literal(_) | Self::Json(_) => "a literal".into(),
            Self::Michelson(_) => "Michelson code".into(),
            Self::Invalid(_) => "invalid text".into(),
            Self::End => "the end of the file".into(),
        }
    }
}
