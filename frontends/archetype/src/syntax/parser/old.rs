//! Syntax that Archetype has removed. Sections for formal verification never reached the chain: they become comments.

use xpile_ir::{Diagnostic, Span};

use super::{Parsed, Parser};
use crate::syntax::token::{Comment, Token, TokenKind};

/// Keywords of today's Archetype that older versions allowed as names.
const LATE_KEYWORDS: [&str; 9] =
    ["is", "emit", "event", "import", "detach", "view", "onchain", "offchain", "iterable_big_map"];

impl Parser<'_> {
    /// Looks for a name that Archetype 1.3.0 replaced.
    pub(super) fn note_age(&mut self) {
        let is_old = |token: &&Token| matches!(token.kind, TokenKind::Word(word) if crate::renamed::is_old(word));
        if let Some(token) = self.tokens.iter().find(is_old) {
            let advice =
                "this file gets today's: \"INVALID_CALLER\" for \"InvalidCaller\", and `and` and `or` that stop early";
            self.warn_of_old(token.span, "Archetype 1.3.0 changed this name, and the errors that it generates", advice);
        }
    }

    pub(super) fn warn_of_old(&mut self, span: Span, message: impl Into<String>, advice: impl Into<String>) {
        self.file.is_old = true;
        self.warnings.push(Diagnostic::warning(span, message).help(advice));
    }

    pub(super) fn warn_of_renaming(&mut self, span: Span, old: &str, today: &str) {
        self.file.is_old = true;
        self.warnings.push(crate::renamed::warning(span, old, today));
    }

    pub(super) fn eat_old(&mut self, old: &str, today: &str) -> bool {
        let start = self.here();
        let found = self.eat(old);
        if found {
            self.warn_of_renaming(self.since(start), old, today);
        }
        found
    }

    pub(super) fn warn_of_late_keyword(&mut self) {
        let word = self.next_text();
        if LATE_KEYWORDS.contains(&word) {
            self.warn_of_old(self.here(), format!("`{word}` is now a keyword"), format!("write `%{word}`"));
        }
    }

    /// `specification … { … }` or `security { … }`.
    pub(super) fn skip_specification(&mut self) -> Parsed<bool> {
        let word = self.next_text();
        let has_subject = matches!(self.text_ahead(1), "entry" | "getter" | "function" | "asset" | "variable" | "view");
        let found = matches!(word, "specification" | "security") && (self.text_ahead(1) == "{" || has_subject);
        self.skip_section(found, &format!("`{word}` sections"))
    }

    pub(super) fn skip_invariants(&mut self) -> Parsed<bool> {
        self.skip_section(self.is("with {"), "invariants")
    }

    pub(super) fn skip_shadow_fields(&mut self) -> Parsed<bool> {
        self.skip_section(self.is("shadow {"), "`shadow` fields")
    }

    /// `assert name` or `label name`, which marked a place for a specification.
    pub(super) fn skip_assertion(&mut self) -> bool {
        let (start, word) = (self.here(), self.next_text());
        let found = matches!(word, "assert" | "label") && self.is_name_ahead(1);
        if found {
            self.at += 2;
            self.keep_as_comment(start, &format!("`{word}` instructions"));
        }
        found
    }

    fn skip_section(&mut self, found: bool, what: &str) -> Parsed<bool> {
        if !found {
            return Ok(false);
        }
        let start = self.here();
        let mut open = 0_usize;
        loop {
            if self.at_end() {
                return Err(Box::new(self.expected("`}`").label(start, "to close this")));
            }
            let text = self.next_text();
            self.advance();
            match text {
                "{" => open += 1,
                "}" if open <= 1 => break,
                "}" => open -= 1,
                _ => {}
            }
        }
        self.keep_as_comment(start, what);
        Ok(true)
    }

    fn keep_as_comment(&mut self, start: Span, what: &str) {
        let span = self.since(start);
        let text = self.text.get(span.range()).unwrap_or_default().into();
        self.skipped.push(Comment { text, span, follows: None });
        let advice = "it never reached the chain, and nothing checks it now; translations keep it as a comment";
        self.warn_of_old(start, format!("Archetype 1.4.2 removed {what}"), advice);
    }
}

/// Both lists in source order. A comment inside a skipped section is already part of its text.
pub(super) fn merge_comments(mut comments: Vec<Comment>, skipped: Vec<Comment>) -> Vec<Comment> {
    comments.extend(skipped);
    comments.sort_by_key(|comment| comment.span.start);
    comments.dedup_by(|later, earlier| later.span.start < earlier.span.end);
    comments
}
