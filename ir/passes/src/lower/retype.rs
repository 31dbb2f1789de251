//! Replaces one kind of type by another, wherever it appears.

use std::collections::HashMap;

use xpile_ir::{Alias, Type};

pub struct Retype {
    /// The replacement of a type whose children are already replaced.
    replace: fn(&Type) -> Option<Type>,
    seen: HashMap<Type, Spellings>,
}

/// Equal types can have different aliases: each, with its replacement if it has one.
type Spellings = Vec<(Option<Alias>, Option<Type>)>;

impl Retype {
    pub fn new(replace: fn(&Type) -> Option<Type>) -> Self {
        Self { replace, seen: HashMap::new() }
    }

    pub fn apply(&mut self, ty: &mut Type) {
        if let Some(changed) = self.changed(ty) {
            *ty = changed;
        }
    }

    fn changed(&mut self, ty: &Type) -> Option<Type> {
        let known = self.seen.get(ty).into_iter().flatten().find(|(alias, _)| alias.as_ref() == ty.alias());
        if let Some((_, changed)) = known {
            return changed.clone();
        }
        let mut any = false;
        let inner = ty.map_children(&mut |child| self.changed(child).inspect(|_| any = true).unwrap_or(child.clone()));
        let replaced = (self.replace)(&inner).map(|new| match ty.alias() {
            Some(alias) => new.aliased(alias.clone()),
            None => new,
        });
        let changed = replaced.or(any.then_some(inner));
        self.seen.entry(ty.clone()).or_default().push((ty.alias().cloned(), changed.clone()));
        changed
    }
}
