//! Compares what callers and indexers see of two scripts: names and types.

use xpile_michelson::{Entrypoint, Prim, Script, Side, Type};

use crate::{Subject, Target};

const NAMES: [&str; 2] = ["A", "B"];

/// What can be called on both sides.
pub struct Interface {
    pub targets: Vec<(Target, Type)>,
    pub notes: Vec<String>,
}

#[derive(Default)]
struct Findings {
    differences: Vec<String>,
    /// Field names that only this side has.
    only: [Vec<String>; 2],
}

pub fn compare(sides: &[Subject; 2]) -> Result<Interface, Vec<String>> {
    let scripts = [&*sides[0].script, &*sides[1].script];
    let [a, b] = scripts;
    let mut findings = Findings::default();
    findings.types("the storage", &a.storage, &b.storage);
    let mut targets = findings.entrypoints(scripts);
    for (at, script) in scripts.into_iter().enumerate() {
        let lone = script.views.iter().filter(|view| scripts[1 - at].view(&view.name).is_none());
        findings.differences.extend(lone.map(|view| format!("only {} has the view `{}`", NAMES[at], view.name)));
    }
    for (first, second) in a.views.iter().filter_map(|view| Some((view, b.view(&view.name)?))) {
        findings.types(&format!("the argument of the view `{}`", first.name), &first.input, &second.input);
        findings.types(&format!("the result of the view `{}`", first.name), &first.output, &second.output);
        targets.push((Target::View(first.name.as_str().into()), first.input.clone()));
    }
    if !findings.differences.is_empty() {
        return Err(findings.differences);
    }
    let only = findings.only.into_iter().zip(NAMES).filter(|(names, _)| !names.is_empty());
    let notes = only.map(|(mut names, side)| {
        names.sort();
        names.dedup();
        format!("only {side} has the field names {}", names.join(", "))
    });
    Ok(Interface { targets, notes: notes.collect() })
}

/// Whether the script names this entrypoint, which the implicit `default` is not.
fn is_named(entrypoint: &Entrypoint) -> bool {
    entrypoint.ty.field() == Some(&entrypoint.name)
}

fn leaves(ty: &Type, path: &mut Vec<Side>, found: &mut Vec<Vec<Side>>) {
    let (Prim::or, [left, right]) = ty.parts() else { return found.push(path.clone()) };
    for (side, case) in [(Side::Left, left), (Side::Right, right)] {
        path.push(side);
        leaves(case, path, found);
        path.pop();
    }
}

impl Findings {
    /// Callers reach an entrypoint by its name, so the two trees may differ in shape.
    fn entrypoints(&mut self, scripts: [&Script; 2]) -> Vec<(Target, Type)> {
        let [a, b] = scripts;
        let mut common: Vec<[&Entrypoint; 2]> = Vec::new();
        for first in &a.entrypoints {
            let is_inner = common.iter().any(|[outer, _]| first.path.starts_with(&outer.path));
            let is_alone = |script: &Script| script.entrypoints.len() == 1;
            let is_comparable = |second: &&Entrypoint| match (is_named(first), is_named(second)) {
                (true, true) => true,
                (false, false) => false,
                _ => is_alone(a) && is_alone(b),
            };
            common.extend(b.entrypoint(&first.name).filter(is_comparable).filter(|_| !is_inner).map(|it| [first, it]));
        }
        let mut needs_root = false;
        for (at, script) in scripts.into_iter().enumerate() {
            let mut paths = Vec::new();
            leaves(&script.parameter, &mut Vec::new(), &mut paths);
            for path in paths.iter().filter(|path| !common.iter().any(|pair| path.starts_with(&pair[at].path))) {
                let owner = script.entrypoints.iter().find(|it| is_named(it) && path.starts_with(&it.path));
                // Calling the root by `default` is the same as calling it by a name of its own.
                let is_root = |it: &Entrypoint| it.path.is_empty() && scripts[1 - at].parameter.field().is_none();
                match owner {
                    Some(owner) if !is_root(owner) => {
                        self.differences.push(format!("only {} has the entrypoint `{}`", NAMES[at], owner.name));
                    }
                    _ => needs_root = true,
                }
            }
        }
        self.differences.dedup();
        if needs_root && self.differences.is_empty() {
            common.extend(a.entrypoint("default").zip(b.entrypoint("default")).map(<[_; 2]>::from));
        }
        let target = |[first, second]: [&Entrypoint; 2]| {
            self.types(&format!("the entrypoint `{}`", first.name), &first.ty, &second.ty);
            (Target::Entrypoint(first.name.as_str().into()), first.ty.clone())
        };
        common.into_iter().map(target).collect()
    }

    fn types(&mut self, what: &str, a: &Type, b: &Type) {
        if a != b {
            return self.differences.push(format!("{what} is `{a}` in A and `{b}` in B"));
        }
        for (a, b) in a.args().iter().zip(b.args()) {
            match (a.field(), b.field()) {
                (Some(first), Some(second)) if first != second => {
                    self.differences.push(format!("a field of {what} is `%{first}` in A and `%{second}` in B"));
                }
                (Some(name), None) => self.only[0].push(format!("%{name}")),
                (None, Some(name)) => self.only[1].push(format!("%{name}")),
                _ => {}
            }
            self.types(what, a, b);
        }
    }
}
