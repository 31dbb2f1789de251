//! Tells whether two functions differ only in the identity of their variables.

use std::collections::HashMap;

use xpile_ir::visit::{Visit, VisitMut};
use xpile_ir::{Function, Local, LocalId};

pub fn are_alike(left: &Function, right: &Function) -> bool {
    let (ours, theirs) = (bindings(left), bindings(right));
    let types = |locals: &[Local]| locals.iter().map(|local| local.ty.clone()).collect::<Vec<_>>();
    if left.params.len() != right.params.len() || left.result != right.result || types(&ours) != types(&theirs) {
        return false;
    }
    let mut body = left.body.clone();
    Renaming(ours.iter().map(|local| local.id).zip(theirs).collect()).block(&mut body);
    body == right.body
}

fn bindings(function: &Function) -> Vec<Local> {
    let mut bindings = Bindings(function.params.clone());
    bindings.block(&function.body);
    bindings.0
}

struct Bindings(Vec<Local>);

impl Visit for Bindings {
    fn binding(&mut self, local: &Local) {
        self.0.push(local.clone());
    }
}

struct Renaming(HashMap<LocalId, Local>);

impl VisitMut for Renaming {
    fn binding(&mut self, local: &mut Local) {
        self.local(local);
    }

    fn local(&mut self, local: &mut Local) {
        if let Some(other) = self.0.get(&local.id) {
            *local = other.clone();
        }
    }
}
