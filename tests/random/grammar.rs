//! Writes random well-typed contracts from a table of forms.
//!
//! In a form, `$T` is an expression of the type `T`, `@T` a variable of that type that may be assigned, and `?T` a new
//! variable. `$Block` is some statements, which see the form's new variables; in a form without one, they last.

use xpile_verify::Random;

pub struct Grammar {
    pub extension: &'static str,
    /// The whole file; each `$Block` in it is an entrypoint's body.
    pub contract: &'static str,
    pub separator: &'static str,
    /// Each with its type. Those that are stored may be assigned.
    pub stored: &'static [(&'static str, &'static str)],
    /// For each type: forms without holes, and forms with holes.
    pub expressions: &'static [(&'static str, &'static [&'static str], &'static [&'static str])],
    pub statements: &'static [&'static str],
}

struct Variable {
    name: String,
    ty: String,
    is_assignable: bool,
}

struct Writer<'a> {
    grammar: &'a Grammar,
    random: Random,
    scope: Vec<Variable>,
    declared: usize,
}

pub fn contract(grammar: &Grammar, seed: u64) -> String {
    let stored = |(name, ty): &(&str, &str)| Variable { name: (*name).into(), ty: (*ty).into(), is_assignable: true };
    let scope = grammar.stored.iter().map(stored).collect();
    Writer { grammar, random: Random::new(seed), scope, declared: 0 }.fill(grammar.contract, "", 3)
}

impl Writer<'_> {
    fn fill(&mut self, form: &str, indent: &str, depth: usize) -> String {
        let (mut text, mut rest, mut new) = (String::new(), form, Vec::new());
        let is_hole =
            |(at, _): &(usize, &str), rest: &str| rest[at + 1..].starts_with(|c: char| c.is_ascii_uppercase());
        while let Some((at, sigil)) = rest.match_indices(['$', '@', '?']).find(|found| is_hole(found, rest)) {
            text += &rest[..at].replace('\n', &format!("\n{indent}"));
            let length = rest[at + 1..].find(|c: char| !c.is_ascii_alphabetic()).unwrap_or(rest.len() - at - 1);
            let ty = &rest[at + 1..][..length];
            text += &match (sigil, ty) {
                ("$", "Block") => {
                    let line = text.rsplit_once('\n').map_or(indent, |(_, line)| line).to_owned();
                    self.block(std::mem::take(&mut new), &line, depth)
                }
                ("$", _) => self.expression(ty, depth.min(2)),
                ("@", _) => self.variable(ty, true).unwrap_or_default(),
                _ => {
                    self.declared += 1;
                    let name = format!("{}{}", ty.to_lowercase(), self.declared);
                    new.push(Variable { name: name.clone(), ty: ty.into(), is_assignable: !form.contains("$Block") });
                    name
                }
            };
            rest = &rest[at + 1 + length..];
        }
        self.scope.extend(new);
        text + &rest.replace('\n', &format!("\n{indent}"))
    }

    fn variable(&mut self, ty: &str, assigned: bool) -> Option<String> {
        let fitting: Vec<&Variable> =
            self.scope.iter().filter(|it| it.ty == ty && (it.is_assignable || !assigned)).collect();
        self.random.pick_late(&fitting).map(|variable| variable.name.clone())
    }

    fn expression(&mut self, ty: &str, depth: usize) -> String {
        let (_, leaves, forms) =
            self.grammar.expressions.iter().find(|(it, ..)| *it == ty).copied().unwrap_or_default();
        match self.random.pick(forms).filter(|_| depth > 0 && !self.random.one_in(3)) {
            Some(form) => self.fill(form, "", depth - 1),
            None => {
                let leaf = self.random.pick(leaves).map(|leaf| (*leaf).to_owned());
                self.variable(ty, false)
                    .filter(|_| leaf.is_none() || self.random.one_in(2))
                    .or(leaf)
                    .unwrap_or_default()
            }
        }
    }

    fn block(&mut self, bound: Vec<Variable>, indent: &str, depth: usize) -> String {
        let outer = self.scope.len();
        self.scope.extend(bound);
        let forms: Vec<&str> =
            self.grammar.statements.iter().copied().filter(|it| depth > 1 || !it.contains("$Block")).collect();
        let mut lines = Vec::new();
        let count = 1 + self.random.below(2 * depth);
        while lines.len() < count {
            let form = self.random.pick(&forms).copied().unwrap_or_default();
            // Archetype ends no block on a declaration.
            if lines.len() + 1 < count || !form.starts_with("var ") {
                lines.push(self.fill(form, indent, if form.contains("$Block") { depth - 1 } else { 2 }));
            }
        }
        self.scope.truncate(outer);
        lines.join(&format!("{}\n{indent}", self.grammar.separator))
    }
}
