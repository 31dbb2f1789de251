//! Names in the output. Archetype has one namespace for everything, and nothing may hide anything.
//!
//! A name that is on the wire stays as it is, after a `%` if need be. Any other gives way.

mod cases;
mod reserved;
mod types;

use std::collections::HashSet;

pub use reserved::{escaped, identifier, is_bound, is_builtin, is_spellable};
pub use types::{TypeNames, Usage, is_declared};

/// The names that are taken.
#[derive(Clone, Default)]
pub struct Namespace {
    taken: HashSet<String>,
}

impl Namespace {
    pub fn is_free(&self, name: &str) -> bool {
        !self.taken.contains(name) && !is_bound(name)
    }

    /// Takes a name that is on the wire, and gives its spelling.
    pub fn fix(&mut self, name: &str) -> String {
        self.taken.insert(name.into());
        escaped(name)
    }

    pub fn release(&mut self, name: &str) {
        self.taken.remove(name);
    }

    /// Takes the first free one of `wanted` and `others`, or else a numbered `wanted`.
    pub fn choose(&mut self, wanted: &str, others: &[String]) -> String {
        self.choose_avoiding(wanted, others, &HashSet::new())
    }

    pub fn choose_avoiding(&mut self, wanted: &str, others: &[String], avoided: &HashSet<String>) -> String {
        let wanted = identifier(wanted);
        let stem = wanted.trim_end_matches('_').to_string();
        let numbered = (2_usize..).map(|number| format!("{stem}_{number}"));
        let mut candidates =
            [wanted.clone()].into_iter().chain(others.iter().map(|other| identifier(other))).chain(numbered);
        let name = candidates.find(|name| self.is_free(name) && !avoided.contains(name)).unwrap_or(wanted);
        self.taken.insert(name.clone());
        name
    }
}

/// `NotAdmin` and `NOT ADMIN` as `not_admin`.
pub fn snake_case(text: &str) -> String {
    let mut snake = String::new();
    let mut earlier = ' ';
    for character in text.chars() {
        let starts_word =
            !earlier.is_ascii_alphanumeric() || earlier.is_ascii_lowercase() && character.is_ascii_uppercase();
        if character.is_ascii_alphanumeric() {
            snake.extend((starts_word && !snake.is_empty()).then_some('_'));
            snake.push(character.to_ascii_lowercase());
        }
        earlier = character;
    }
    snake
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_gives_way_to_keywords_builtins_and_earlier_names() {
        let mut names = Namespace::default();
        let chosen =
            ["to", "_total", "total", "balance", "total"].map(|name| names.choose(name, &[format!("my_{name}")]));
        assert_eq!(chosen, ["to_", "total", "my_total", "my_balance", "total_2"]);
    }

    #[test]
    fn errors_make_labels() {
        assert_eq!(
            ["NotAdmin", "FA2_NOT_OWNER", "Too late!"].map(snake_case),
            ["not_admin", "fa2_not_owner", "too_late"]
        );
    }
}
